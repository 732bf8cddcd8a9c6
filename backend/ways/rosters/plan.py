"""Work out what importing a roster would do. Nothing is stored here."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from uuid import UUID, uuid4

from sqlalchemy import text
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.camps import Camp
from backend.records.subjects.likeness import name_likeness
from backend.records.visits.urgent_referral import is_urgent
from backend.ways.rosters import matching
from backend.ways.rosters.matching import Someone, Stored
from backend.ways.rosters.preview import (
    Interview,
    RosterChoices,
    RosterDecision,
    RosterDuplicate,
    RosterPerson,
    RosterSample,
)
from backend.ways.rosters.rows import Listed, Reading, digest_of, read_rows
from backend.ways.rosters.sheet import open_sheet, settle_columns
from frontend.language import gettext, gettext_noop

SAMPLE_ROWS = 8
DECISION_WORDS = {
    RosterDecision.SAME: gettext_noop("The same person"),
    RosterDecision.NEW: gettext_noop("A different person"),
    RosterDecision.SKIP: gettext_noop("Leave the row out"),
}


@dataclass
class Plan:
    """`entries` are a row's digest, its person's digest and its subject. `visits` are to add."""

    interview: Interview
    duplicates: list[RosterDuplicate] = field(default_factory=list)
    new: dict[UUID, Listed] = field(default_factory=dict)
    entries: list[tuple[str, str, UUID]] = field(default_factory=list)
    attested: set[UUID] = field(default_factory=set)
    visits: dict[tuple[UUID, date], list[Reading]] = field(default_factory=dict)


def make_plan(db: Session, camp: Camp, content: bytes, choices: RosterChoices) -> Plan:
    interview, today = Interview(choices), camp.day_of(now())
    plan, preview = Plan(interview), interview.preview
    if (table := open_sheet(content, interview)) is None:
        return plan
    roles = settle_columns(table, interview)
    if preview.problems:
        return plan
    people = read_rows(table, roles, interview, today)
    del table
    preview.samples = [_sample(person, today) for person in people[:SAMPLE_ROWS]]
    consent = None
    # Rows that wait on a question are unread, and the ways to consent depend on their readings.
    if all(question.answer for question in preview.questions):
        consent = _ask_consent(interview, measured=any(person.readings for person in people))
    placed = _Placing(db, camp, plan, people).place_all()
    for person, subject_id, _ in placed:
        if person.may_attest and (consent == "all" or (consent == "measured" and person.readings)):
            plan.attested.add(subject_id)
    _plan_visits(db, plan, [(person, subject_id) for person, subject_id, fresh in placed if fresh])
    _ask_about_duplicates(plan)
    counts = preview.counts
    counts.new, counts.known = len(plan.new), len(placed) - len(plan.new)
    counts.readings = sum(map(len, plan.visits.values()))
    counts.urgent = sum(any(is_urgent(*r) for r in readings) for readings in plan.visits.values())
    counts.errors, counts.duplicates = len(interview.faults), len(plan.duplicates)
    counts.undecided = sum(each.decision is None for each in plan.duplicates)
    asked = [q for q in preview.questions if q.topic not in ("identical", "similar")]
    preview.ready = all(question.answer for question in asked) and not (
        preview.problems or len(people) < counts.rows or counts.undecided
    )
    return plan


class _Placing:
    """Gives each row its subject: one imported before, one chosen by the admin, or a new one."""

    def __init__(self, db: Session, camp: Camp, plan: Plan, people: Sequence[Listed]) -> None:
        self.plan, self.people, self.today = plan, people, camp.day_of(now())
        self.counts = plan.interview.preview.counts
        self.digests = _row_digests(people)
        self.by_row: dict[str, Stored] = {}
        self.by_person: dict[str, dict[UUID, Stored]] = defaultdict(dict)
        for row_digest, person_digest, stored in matching.imported_rows(db, camp.id):
            self.by_row[row_digest] = self.by_person[person_digest][stored.id] = stored
        fresh = [person for person in people if self.digests[person.row] not in self.by_row]
        codes = [person.code for person in fresh if person.code]
        self.by_code = matching.stored_by_code(db, codes, training=camp.training)
        self.crowd = matching.stored_crowd(db, fresh, training=camp.training)
        self.desk = matching.desk_matches(db, fresh, training=camp.training)
        self.twins: dict[str, Someone] = {
            person.digest: self.by_row[self.digests[person.row]]
            for person in people
            if self.digests[person.row] in self.by_row
        }
        self.ids: dict[int, UUID] = {}

    def place_all(self) -> list[tuple[Listed, UUID, bool]]:
        """Each row that is taken, its subject, and whether it is new to this camp's imports."""
        placed = []
        for person in self.people:
            before = self.by_row.get(digest := self.digests[person.row])
            who = before or self._recognised(person) or self._decided(person)
            if who is None:
                continue
            if isinstance(who, Stored) and who.withdrawn:
                self.counts.withdrawn += 1
                continue
            if who is person:
                self.ids[person.row] = uuid4()
                self.plan.new[self.ids[person.row]] = person
                self.crowd.add(person)
            subject_id = who.id if isinstance(who, Stored) else self.ids[who.row]
            self.twins.setdefault(person.digest, who)
            if before is None:
                self.plan.entries.append((digest, person.digest, subject_id))
            placed.append((person, subject_id, before is None))
        return placed

    def _recognised(self, person: Listed) -> Stored | None:
        """By a code of ours, or as the one person of an earlier list, now with other readings."""
        coded = self.by_code.get(person.code or "")
        if coded and name_likeness(coded.name, person.name):
            return coded
        earlier = list(self.by_person.get(person.digest, {}).values())
        alone = len(earlier) == 1 and person.digest not in self.twins
        return earlier[0] if alone and matching.is_distinctive(person) else None

    def _decided(self, person: Listed) -> Someone | None:
        other = (
            self.twins.get(person.digest)
            or next(iter(self.by_person.get(person.digest, {}).values()), None)
            or self.crowd.likeliest(person)
            or self.desk.get(person.row)
        )
        if other is None:
            return person
        relisted = person.digest in self.by_person and person.digest not in self.twins
        choices = self.plan.interview.choices
        identical = relisted or matching.is_identical(person, other)
        for_kind = choices.answers.get("identical" if identical else "similar")
        own = choices.decisions.get(person.row)
        decision = own or next((each for each in RosterDecision if each == for_kind), None)
        self.plan.duplicates.append(
            RosterDuplicate(
                row=person.row,
                kind="identical" if identical else "similar",
                person=_person(person, self.today),
                other=_person(other, self.today),
                other_row=other.row if isinstance(other, Listed) else None,
                other_subject_id=other.id if isinstance(other, Stored) else None,
                own_decision=own,
                decision=decision,
            )
        )
        self.counts.left_out += decision is RosterDecision.SKIP
        if decision is RosterDecision.NEW:
            return person
        return other if decision is RosterDecision.SAME else None


def _row_digests(people: Sequence[Listed]) -> dict[int, str]:
    """Rows that say the same are numbered, so that two namesakes stay two in any order."""
    seen: Counter[str] = Counter()
    digests = {}
    for person in people:
        said = digest_of(person.digest, person.day, *sorted(map(tuple, person.readings)))
        seen[said] += 1
        digests[person.row] = f"{said}.{seen[said]}"
    return digests


def _plan_visits(db: Session, plan: Plan, placed: Sequence[tuple[Listed, UUID]]) -> None:
    """A reading that the person has for that day, even one since corrected, is not added."""
    listed: dict[tuple[UUID, date], Counter[Reading]] = defaultdict(Counter)
    for person, subject_id in placed:
        if person.day:
            listed[subject_id, person.day] |= Counter(person.readings)
    known = list({subject_id for subject_id, _ in listed if subject_id not in plan.new})
    held: dict[tuple[UUID, date], Counter[Reading]] = defaultdict(Counter)
    means = {}
    for subject_id, day, *values in db.execute(_READINGS_HELD, {"ids": known}):
        held[subject_id, day][Reading(*values[:2])] += 1
        if values[2] is not None:
            means[subject_id, day] = Reading(round(values[2]), round(values[3]))
    for visit, readings in listed.items():
        # The cohort's CSV gives a visit's mean, which is no further reading.
        is_mean = readings.total() == 1 and means.get(visit) in readings
        if not is_mean and (missing := list((readings - held.get(visit, Counter())).elements())):
            plan.visits[visit] = missing


def _ask_consent(interview: Interview, *, measured: bool) -> str | None:
    options = {"on_arrival": gettext("No one yet. The operator asks each person on arrival.")}
    if measured:
        words = gettext("I attest that those with a reading consented. Ask the rest on arrival.")
        options = {"measured": words}
    options["all"] = gettext("I attest that everyone on this list has consented.")
    default = None if measured else "on_arrival"
    return interview.ask("consent", gettext("Who has consented?"), options, default)


def _ask_about_duplicates(plan: Plan) -> None:
    options = {str(decision): gettext(words) for decision, words in DECISION_WORDS.items()}
    kinds = Counter(duplicate.kind for duplicate in plan.duplicates)
    if count := kinds["identical"]:
        words = gettext("Rows with the same details as someone else: {n}. Each is:")
        plan.interview.ask("identical", words.format(n=count), options)
    if count := kinds["similar"]:
        words = gettext("Rows that only resemble someone else: {n}. Each is:")
        plan.interview.ask("similar", words.format(n=count), options)


def _person(person: Someone, today: date) -> RosterPerson:
    born = person.birth_date
    return RosterPerson(
        name=person.name,
        sex=person.sex,
        birth_date=born,
        birth_date_estimated=person.birth_date_estimated,
        age_years=today.year - born.year - ((today.month, today.day) < (born.month, born.day)),
        phone=person.phone,
        place=person.place,
    )


def _sample(person: Listed, today: date) -> RosterSample:
    readings = [f"{high}/{low}" for high, low in person.readings]
    return RosterSample(
        row=person.row, person=_person(person, today), readings=readings, visit_date=person.day
    )


_READINGS_HELD = text("""
    SELECT subject_id, day, cuff.systolic_mmhg, cuff.diastolic_mmhg,
        sessions.systolic_mmhg, sessions.diastolic_mmhg
    FROM sessions JOIN cuff_readings AS cuff ON session_id = sessions.id
    WHERE subject_id = ANY(CAST(:ids AS uuid[]))
""")
