"""Work out what importing a roster would do. Nothing is stored here."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from uuid import UUID

from sqlalchemy import text
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.camps import Camp
from backend.records.models.visits import VISIT_STANDS_SQL, Condition
from backend.records.rosters.importing import Reading
from backend.records.visits.urgent_referral import is_urgent
from backend.ways.rosters.describing import add_last_readings, sample_of
from backend.ways.rosters.matching import Stored, marked_digest
from backend.ways.rosters.placing import Placed, Placing
from backend.ways.rosters.preview import Interview, RosterChoices, RosterDecision, RosterDuplicate
from backend.ways.rosters.rows import Listed, read_rows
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
    """`entries` are a row's digest, its person's digest and its subject. `visits` are to add.

    `blanks` are the details that stored subjects lack, and gain.
    """

    interview: Interview
    duplicates: list[RosterDuplicate] = field(default_factory=list)
    new: dict[UUID, Listed] = field(default_factory=dict)
    entries: list[tuple[str, str, UUID]] = field(default_factory=list)
    blanks: dict[UUID, dict[str, str]] = field(default_factory=dict)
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
    preview.samples = [sample_of(person, interview, today) for person in people[:SAMPLE_ROWS]]
    consent = None
    # Rows that wait on a question are unread, and the ways to consent depend on their readings.
    if all(question.answer for question in preview.questions):
        consent = _ask_consent(interview, measured=any(person.readings for person in people))
    placing = Placing(db, camp, interview, people)
    placed, plan.duplicates = placing.place_all(), placing.duplicates
    add_last_readings(db, plan.duplicates)
    for person, who, subject_id, digest in placed:
        if who is person:
            plan.new[subject_id] = person
        if digest:
            plan.entries.append((digest, marked_digest(person), subject_id))
        if person.may_attest and (consent == "all" or (consent == "measured" and person.readings)):
            plan.attested.add(subject_id)
    fresh = [each for each in placed if each.digest]
    _plan_visits(db, plan, fresh)
    _fill_blanks(plan, fresh)
    _ask_about_duplicates(plan)
    counts = preview.counts
    counts.new, counts.known = len(plan.new), len(placed) - len(plan.new)
    counts.readings = sum(map(len, plan.visits.values()))
    counts.urgent = sum(
        any(r.at_rest and is_urgent(*r.pressures) for r in readings)
        for readings in plan.visits.values()
    )
    counts.completed = len(plan.blanks)
    counts.errors, counts.duplicates = len(interview.faults), len(plan.duplicates)
    counts.undecided = sum(each.decision is None for each in plan.duplicates)
    asked = [q for q in preview.questions if q.topic not in ("identical", "similar")]
    preview.ready = all(question.answer for question in asked) and not (
        preview.problems or len(people) < counts.rows or counts.undecided
    )
    return plan


def _plan_visits(db: Session, plan: Plan, placed: Sequence[Placed]) -> None:
    """A reading that the person has for that day, even one since corrected, is not added."""
    listed: dict[tuple[UUID, date], list[Reading]] = defaultdict(list)
    for person, _, subject_id, _ in placed:
        for day, readings in person.visits.items():
            listed[subject_id, day] += _beyond(readings, listed[subject_id, day])
    known = list({subject_id for subject_id, _ in listed if subject_id not in plan.new})
    held: dict[tuple[UUID, date], list[Reading]] = defaultdict(list)
    means = {}
    for subject_id, day, high, low, condition, *mean in db.execute(_READINGS_HELD, {"ids": known}):
        held[subject_id, day].append(Reading(high, low, Condition(condition)))
        if mean[0] is not None:
            means[subject_id, day] = Reading(round(mean[0]), round(mean[1])).values
    for visit, readings in listed.items():
        # The cohort's CSV gives a visit's mean, which is no further reading.
        is_mean = [each.values for each in readings] == [means.get(visit)]
        if not is_mean and (missing := _beyond(readings, held.get(visit, []))):
            plan.visits[visit] = missing


def _beyond(readings: Sequence[Reading], held: Sequence[Reading]) -> list[Reading]:
    """Each held reading cancels one that is the same, whatever their pulses."""
    left, beyond = Counter(each.values for each in held), []
    for reading in readings:
        left[reading.values] -= 1
        if left[reading.values] < 0:
            beyond.append(reading)
    return beyond


def _fill_blanks(plan: Plan, placed: Sequence[Placed]) -> None:
    """A known person gains a phone or a village that they lack, and keeps one that they have."""
    for person, who, subject_id, _ in placed:
        for name in ("phone", "place"):
            if not (value := getattr(person, name)) or getattr(who, name):
                continue
            if isinstance(who, Stored):
                plan.blanks.setdefault(subject_id, {}).setdefault(name, value)
            elif not getattr(plan.new[subject_id], name):
                plan.new[subject_id] = replace(plan.new[subject_id], **{name: value})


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
    kinds = Counter(duplicate.kind for duplicate in plan.duplicates if not duplicate.among_subjects)
    if count := kinds["identical"]:
        words = gettext("Rows with the same details as someone else: {n}. Each is:")
        plan.interview.ask("identical", words.format(n=count), options)
    if count := kinds["similar"]:
        words = gettext("Rows that only resemble someone else: {n}. Each is:")
        plan.interview.ask("similar", words.format(n=count), options)


_READINGS_HELD = text(f"""
    SELECT subject_id, day, cuff.systolic_mmhg, cuff.diastolic_mmhg, cuff.condition,
        sessions.systolic_mmhg, sessions.diastolic_mmhg
    FROM sessions JOIN cuff_readings AS cuff ON session_id = sessions.id
    WHERE subject_id = ANY(CAST(:ids AS uuid[])) AND {VISIT_STANDS_SQL}
""")
