"""Give each row its subject: one imported before, one chosen by the admin, or a new one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID, uuid4

from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.camps import Camp
from backend.records.subjects.likeness import name_likeness
from backend.ways.rosters import matching
from backend.ways.rosters.describing import candidate, other_cells, person_of
from backend.ways.rosters.matching import Someone, Stored, key_of, marks_agree
from backend.ways.rosters.preview import Interview, RosterDecision, RosterDuplicate
from backend.ways.rosters.register import row_label
from backend.ways.rosters.rows import Listed, digest_of


class Placed(NamedTuple):
    """`who` is the row itself for someone new. `digest` is None if the camp has the row already."""

    person: Listed
    who: Someone
    subject_id: UUID
    digest: str | None


class Placing:
    def __init__(
        self, db: Session, camp: Camp, interview: Interview, people: Sequence[Listed]
    ) -> None:
        self.interview, self.people, self.today = interview, people, camp.day_of(now())
        self.counts = interview.preview.counts
        self.duplicates: list[RosterDuplicate] = []
        self.digests = _row_digests(people, marked=True)
        by_row: dict[str, Stored] = {}
        self.by_person: dict[str, dict[UUID, Stored]] = defaultdict(dict)
        for row_digest, person_digest, stored in matching.imported_rows(db, camp.id):
            by_row[row_digest] = self.by_person[person_digest][stored.id] = stored
        # A row imported without its marks is known by its readings.
        unmarked = _row_digests([p for p in people if p.marks and p.visits], marked=False)
        self.before: dict[int, Stored] = {}
        self.twins: dict[str, dict[str, Someone]] = defaultdict(dict)
        for person in people:
            who = by_row.get(self.digests[person.row]) or by_row.get(unmarked.get(person.row, ""))
            if who and (
                self.digests[person.row] in by_row or marks_agree(person, who) is not False
            ):
                self.before[person.row] = self.twins[person.digest][key_of(who)] = who
        fresh = [person for person in people if person.row not in self.before]
        codes = [person.code for person in fresh if person.code]
        self.by_code = matching.stored_by_code(db, codes, training=camp.training)
        self.crowd = matching.stored_crowd(db, fresh, training=camp.training)
        self.desk = matching.desk_matches(db, fresh, training=camp.training)

    def place_all(self) -> list[Placed]:
        """The rows that are taken."""
        placed, ids = [], {}
        for person in self.people:
            before = self.before.get(person.row)
            who = before or self._recognised(person) or self._decided(person)
            if who is None:
                continue
            if isinstance(who, Stored) and who.withdrawn:
                self.counts.withdrawn += 1
                continue
            if who is person:
                ids[person.row] = uuid4()
                self.crowd.add(person)
            self.twins[person.digest].setdefault(key_of(who), who)
            subject_id = who.id if isinstance(who, Stored) else ids[who.row]
            placed.append(
                Placed(person, who, subject_id, None if before else self.digests[person.row])
            )
        return placed

    def _recognised(self, person: Listed) -> Stored | None:
        """By a code of ours, or as the one person of an earlier list, now with other readings."""
        coded = self.by_code.get(person.code or "")
        if coded and name_likeness(coded.name, person.name):
            return coded
        earlier = list(self.by_person.get(person.digest, {}).values())
        if len(earlier) != 1 or person.digest in self.twins or not matching.is_distinctive(person):
            return None
        return None if marks_agree(person, earlier[0]) is False else earlier[0]

    def _candidates(self, person: Listed) -> list[Someone]:
        """The likeliest first."""
        found: dict[str, Someone] = {}
        for other in (
            *self.twins.get(person.digest, {}).values(),
            *self.by_person.get(person.digest, {}).values(),
            *self.crowd.likeliest(person),
        ):
            found.setdefault(key_of(other), other)
        others = list(found.values()) or self.desk.get(person.row, [])
        order = (True, None, False)
        ranked = sorted(others, key=lambda other: order.index(marks_agree(person, other)))
        return ranked[: matching.MOST_COMPARED]

    def _decided(self, person: Listed) -> Someone | None:
        if not (others := self._candidates(person)):
            return person
        first, choices = others[0], self.interview.choices
        doubtful = len(others) > 1 or marks_agree(person, first) is False
        relisted = person.digest in self.by_person and person.digest not in self.twins
        identical = not doubtful and (relisted or matching.is_identical(person, first))
        answer = choices.answers.get("identical" if identical else "similar")
        for_kind = next((each for each in RosterDecision if each == answer), None)
        several_stored = len(others) > 1 and any(isinstance(each, Stored) for each in others)
        if several_stored or (doubtful and for_kind is RosterDecision.SAME):
            for_kind = None
        named, own = choices.same_as.get(person.row), choices.decisions.get(person.row)
        chosen = next((other for other in others if key_of(other) == named), None)
        if named:
            # Someone who is no longer offered is never replaced by a namesake.
            own, for_kind = RosterDecision.SAME if chosen else None, None
        decision = own or for_kind
        self.duplicates.append(
            RosterDuplicate(
                row=person.row,
                kind="identical" if identical else "similar",
                person=person_of(person, self.today),
                other=person_of(first, self.today),
                other_row=first.row if isinstance(first, Listed) else None,
                other_subject_id=first.id if isinstance(first, Stored) else None,
                own_decision=own,
                decision=decision,
                label=row_label(person.row, self.interview.sheets),
                cells=other_cells(person, self.interview),
                candidates=[candidate(person, each, self.interview, self.today) for each in others],
                same_as=named if chosen else None,
                ask_alone=doubtful,
            )
        )
        self.counts.left_out += decision is RosterDecision.SKIP
        if decision is RosterDecision.NEW:
            return person
        return (chosen or first) if decision is RosterDecision.SAME else None


def _row_digests(people: Sequence[Listed], *, marked: bool) -> dict[int, str]:
    """Rows that say the same are numbered, so that two namesakes stay two in any order."""
    seen: Counter[str] = Counter()
    digests = {}
    for person in people:
        parts: list[object] = []
        for day, readings in person.visits.items():
            parts += [day, *sorted(r.pressures if r.at_rest else r.values for r in readings)]
        marks = sorted(person.marks) if marked else []
        said = digest_of(person.digest, *(parts or [None]), *marks)
        seen[said] += 1
        digests[person.row] = f"{said}.{seen[said]}"
    return digests
