"""Visits made of awkward acts, each beside what docs/records.md says must follow from them."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise
from statistics import mean

from backend.records.review.case import view_case
from backend.records.review.exclusions import ExclusionRuling, exclude_beat
from backend.records.review.reviews import SignOff, sign_off
from backend.records.subjects.corrections import SubjectCorrection, correct_subject
from backend.records.subjects.merging import merge_subjects, undo_merge
from backend.records.visits import cuff, discards
from backend.records.visits.referrals import NewReferral, ReferralWithdrawal, refer, withdraw
from backend.records.visits.reprocessing import reprocess
from backend.records.visits.results import current_result
from backend.records.visits.urgent_referral import referrals_in_force
from tests.beats import plain_beat
from tests.reviewed import scan_of

STEPS = ["routine", "recheck", "same_day", "urgent"]
STEP_LIMITS = [(140, 90), (160, 100), (180, 110)]
CLASSES = {
    "ish_2020": (
        ["Normal", "High-normal", "Grade 1 range", "Grade 2 range"],
        [(130, 85), (140, 90), (160, 100)],
    ),
    "esc_2024": (["Non-elevated", "Elevated", "Hypertensive range"], [(120, 70), (140, 90)]),
    "acc_aha_2017": (
        ["Normal", "Elevated", "Stage 1 range", "Stage 2 range"],
        [(120, 80), (130, 80), (140, 90)],
    ),
}
ACTS = [
    *["read"] * 4,
    *["scan"] * 2,
    *("correct", "strike", "discard", "exclude", "refer", "withdraw", "sign", "amend", "merge"),
    "reprocess",
]
_UNEVEN_ONSETS_S = (0, 0.6, 1.9, 2.5, 3.9, 4.6, 5.1, 6.5, 7.2, 8.6)


def reached(limits, high, low):
    return sum(high >= systolic or low >= diastolic for systolic, diastolic in limits)


class Story:
    """An act chooses at random whatever it is not told, and does nothing where it cannot apply."""

    def __init__(self, records, sessions, camp, rng):
        self.records, self.db, self.sessions, self.rng = records, records.db, sessions, rng
        self.by = records.users["physician"]
        self.visit = records.visit(camp)
        self.sex, self.age = "female", 50
        self.readings, self.scans, self.referrals = [], [], []
        self.answered, self.signed = [], False

    def mean(self, condition="rest"):
        taken = [r for r in self.readings if r["condition"] == condition]
        groups = [[r for r in taken if r["timing"] == when] for when in ("before", "after")]
        return taken and [
            mean(mean(Fraction(r[name]) for r in group) for group in groups if group)
            for name in ("systolic_mmhg", "diastolic_mmhg")
        ]

    @property
    def pressure(self):
        return tuple(map(round, self.mean()))

    @property
    def pressure_class(self):
        labels, limits = CLASSES[self.visit.camp.guideline]
        return labels[reached(limits, *self.pressure)] if self.pressure and self.age >= 18 else None

    @property
    def unrested(self):
        """Whether a very high reading after exercise has no resting one after it."""
        for r in reversed(self.readings):
            if r["condition"] == "rest":
                return False
            if r["systolic_mmhg"] >= 180 or r["diastolic_mmhg"] >= 110:
                return True
        return False

    @property
    def left_to_physician(self):
        return self.age < 18 and bool(self.pressure or self.unrested) and not self.referrals

    @property
    def step(self):
        ranks = [referral["rank"] for referral in self.referrals]
        if self.age >= 18:
            ranks += [reached(STEP_LIMITS, *self.pressure)] if self.pressure else []
            ranks += [STEPS.index("recheck")] * self.unrested
        return STEPS[max(ranks)] if ranks else None

    @property
    def referral(self):
        return max(reversed(self.referrals), key=lambda each: each["rank"], default=None)

    @property
    def kept(self):
        return [scan for scan in self.scans if not scan["discarded"]]

    @property
    def usable(self):
        return [scan for scan in self.kept if scan["kind"] == "good"]

    @property
    def irregular(self):
        return any(scan["kind"] == "uneven" for scan in self.kept)

    def read(self, high=None, low=None, condition=None):
        typed = self._typed(high, low, condition)
        made = cuff.add_cuff_reading(
            self.db, self.visit.id, cuff.NewCuffReading(**typed), by=self.by
        )
        self.readings.append(typed | {"id": made.id})
        self._follow_readings()

    def correct(self):
        if old := self._pick(self.readings):
            typed = self._typed()
            new = cuff.CuffCorrection(**typed, reason="Mistyped")
            made = cuff.correct_cuff_reading(self.db, old["id"], new, by=self.by)
            old.update(typed, id=made.id)
            self._follow_readings()

    def strike(self, index=None):
        if old := self._pick(self.readings, index):
            cuff.strike_out_cuff_reading(self.db, old["id"], by=self.by)
            self.readings.remove(old)
            self._follow_readings()

    def scan(self, kind=None, condition=None):
        kind = kind or self.rng.choice(["good", "good", "good", "interrupted", "uneven"])
        setup = {"side": self.rng.choice(["left", "right"]), "condition": self._when(condition)}
        beats = [plain_beat(onset_s) for onset_s in range(10)]
        if kind == "uneven":
            spans = pairwise(_UNEVEN_ONSETS_S)
            beats = [replace(plain_beat(start), duration_s=end - start) for start, end in spans]
        reason = "the probe was unplugged" if kind == "interrupted" else None
        made = scan_of(self.records, self.visit, beats, reason, **setup)
        self.scans.append(setup | {"id": made.id, "kind": kind, "discarded": False, "beats": 10})
        self.signed = False

    def discard(self):
        if scan := self._pick(self.scans):
            if scan["discarded"]:
                discards.restore_scan(self.db, scan["id"], by=self.by)
            else:
                why = discards.ScanDiscard(reason="Moved")
                discards.discard_scan(self.db, scan["id"], why, by=self.by)
            scan["discarded"], self.signed = not scan["discarded"], False

    def exclude(self):
        if scan := self._pick([each for each in self.usable if each["beats"] > 6]):
            scan["beats"] -= 1
            ruling = ExclusionRuling(reason="Noisy")
            exclude_beat(self.db, scan["id"], scan["beats"], ruling, by=self.by)
            self.signed = False

    def reprocess(self):
        if scan := self._pick(self.usable):
            result = current_result(self.db, scan["id"])
            result.algorithm_version, result.markers = "0", result.markers | {"beta": 99.0}
            self.db.commit()
            list(reprocess(self.sessions))
            self.db.expire_all()
            self.signed = False

    def refer(self, step=None):
        step, place = step or self.rng.choice(STEPS), f"Clinic {self.rng.randrange(10**6):06}"
        new = NewReferral(urgency=step, destination=place, reason="Bruit")
        refer(self.db, self.visit.id, new, by=self.by)
        self.referrals.append({"rank": STEPS.index(step), "place": place, "reading": None})
        self.signed = False

    def withdraw(self):
        if old := self._pick(self.referrals):
            standing = referrals_in_force(self.db, [self.visit.id])
            (key,) = [each.id for each in standing if each.destination == old["place"]]
            withdraw(self.db, key, ReferralWithdrawal(reason="Seen here"), by=self.by)
            self.referrals.remove(old)
            self.answered += [r["id"] for r in self.readings if old["reading"]]
            self.signed = False

    def sign(self):
        if not self.signed and (self.readings or self.scans):
            seen = view_case(self.db, self.visit.id, by=self.by).state
            sign_off(self.db, self.visit.id, SignOff(seen=seen), by=self.by)
            self.signed = True

    def amend(self):
        """The birthday is the visit's day, or the day after it."""
        subject, late = self.visit.subject, self.rng.randrange(2)
        years, self.sex = self.rng.choice([18, 60]), self.rng.choice(["male", "other"])
        birthday = self.visit.day + timedelta(days=late)
        leap_day = (birthday.month, birthday.day) == (2, 29)
        years += years % 4 * leap_day
        details = {"sex": self.sex, "birth_date": birthday.replace(year=birthday.year - years)}
        new = SubjectCorrection(name="Made Up", revision=subject.revision, reason="Card", **details)
        correct_subject(self.db, subject.id, new, by=self.by)
        self.age = years - late

    def merge(self):
        """The survivor's own visit is at another camp."""
        elsewhere = self.records.new_camp(training=self.visit.camp.training)
        survivor = self.records.visit(elsewhere, sex="male", age_years=71).subject
        merge = merge_subjects(self.db, survivor.id, self.visit.subject_id, by=self.by)
        if self.rng.randrange(2):
            undo_merge(self.db, merge.id, by=self.by)
        else:
            self.sex, self.age = "male", 71
        self.db.flush()
        self.db.expire_all()

    def _pick(self, among, index=None):
        return among and (self.rng.choice(among) if index is None else among[index])

    def _when(self, condition):
        return condition or self.rng.choice(["rest", "rest", "rest", "post_exercise"])

    def _typed(self, high=None, low=None, condition=None):
        rng = self.rng
        limits = rng.choice([(120, 70), (130, 80), (130, 85), *STEP_LIMITS, STEP_LIMITS[-1]])
        near = [limit + rng.choice([-12, -2, -1, -1, 0, 1]) for limit in limits]
        return {
            "systolic_mmhg": high or near[0],
            "diastolic_mmhg": low or near[1],
            "timing": rng.choice(["before", "after"]),
            "condition": self._when(condition or (high and "rest")),
            "confirmed": True,
        }

    def _follow_readings(self):
        urgent = [
            r["id"]
            for r in self.readings
            if r["condition"] == "rest"
            and (r["systolic_mmhg"] >= 180 or r["diastolic_mmhg"] >= 110)
        ]
        self.referrals = [each for each in self.referrals if each["reading"] in (None, *urgent)]
        fresh = [key for key in urgent if key not in self.answered]
        if fresh and not any(each["reading"] for each in self.referrals):
            place = self.visit.camp.referral_place
            self.referrals.append({"rank": 3, "place": place, "reading": fresh[0]})
        self.signed = False
