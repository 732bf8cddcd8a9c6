"""The made-up people of the training camp, and how each of their visits went."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from pulsewave.simulate import Person, virtual_person

# The camp came round yearly, and is now on its third day.
_YEARS_BEFORE = (731, 366)
_FIRST_DAY, _SECOND_DAY, TODAY = 2, 1, 0
_LAST_OF_FIRST_DAY, _LAST_OF_SECOND_DAY, SUBJECTS = 22, 38, 46


class Course(Enum):
    """How a visit went, or how far it has come."""

    SCANNED = auto()
    SEATED = auto()
    BOTH_SIDES = auto()
    DISCARDED = auto()
    NO_ARTERY = auto()
    CUFF_ONLY = auto()
    REGISTERED = auto()


# Everyone else is a woman of 51 to 57, since centiles need thirty people who are alike.
_MEN_AGED = {3: 67, 9: 34, 13: 45, 16: 72, 20: 26, 24: 61, 28: 78, 31: 41, 41: 63, 43: 38, 45: 49}
_WOMEN_AGED = {1: 55, 2: 55, 35: 70}
_VISITS_BEFORE = {1: 2, 2: 2, 3: 1, 4: 1, 39: 1}
_COURSES = {
    13: Course.SEATED,
    16: Course.NO_ARTERY,
    19: Course.BOTH_SIDES,
    28: Course.CUFF_ONLY,
    30: Course.DISCARDED,
    41: Course.CUFF_ONLY,
    43: Course.CUFF_ONLY,
    44: Course.CUFF_ONLY,
    45: Course.REGISTERED,
    46: Course.REGISTERED,
}
_URGENT_MMHG = {3: (186, 104), 28: (192, 108), 41: (188, 114)}
_IRREGULAR = 24
_FIBRILLATION = 0.2
# This one's artery lost so much of its give in the last year that repeat error cannot explain it.
_STIFFENED, _GIVE_LEFT = 1, 0.55
# This one was registered again, misspelt, instead of being looked up.
_DUPLICATE, _ORIGINAL = 46, 12

# The words for "demo subject".
_TAMIL, _HINDI = "மாதிரி நபர்", "डेमो व्यक्ति"
_NAMES = {8: _HINDI, 26: _TAMIL, 40: _TAMIL, 43: _HINDI, _DUPLICATE: "Demo subjekt"}


@dataclass(frozen=True)
class PlannedVisit:
    """`number` is the subject's. `person` is how they were on that day."""

    number: int
    days_ago: int
    person: Person
    course: Course

    @property
    def name(self) -> str:
        return f"{_NAMES.get(self.number, 'Demo subject')} {_identity(self.number):02}"

    @property
    def in_full(self) -> bool:
        """Whether it has answers and a second reading. Most do without, to keep the start short."""
        told_of = (*_VISITS_BEFORE, *_URGENT_MMHG, _IRREGULAR)
        return self.days_ago == TODAY or self.number in told_of

    @property
    def phone(self) -> str:
        """No real number begins like this."""
        return f"00000 000{_identity(self.number):02}"


def all_visits() -> list[PlannedVisit]:
    """Oldest first."""
    visits = []
    for number in range(1, SUBJECTS + 1):
        for days_ago in _YEARS_BEFORE[::-1][: _VISITS_BEFORE.get(number, 0)]:
            visits.append(PlannedVisit(number, days_ago, _person(number, days_ago), Course.SCANNED))
        days_ago = _latest_day(number)
        person = _as_last_seen(number, _person(number, days_ago))
        visits.append(PlannedVisit(number, days_ago, person, _COURSES.get(number, Course.SCANNED)))
    return sorted(visits, key=lambda visit: (-visit.days_ago, visit.number))


def _identity(number: int) -> int:
    return _ORIGINAL if number == _DUPLICATE else number


def _latest_day(number: int) -> int:
    if number <= _LAST_OF_FIRST_DAY:
        return _FIRST_DAY
    return _SECOND_DAY if number <= _LAST_OF_SECOND_DAY else TODAY


def _person(number: int, days_ago: int) -> Person:
    number = _identity(number)
    age_years = (_MEN_AGED | _WOMEN_AGED).get(number, 51 + number % 7) - days_ago // 365
    return virtual_person(age_years, "male" if number in _MEN_AGED else "female", seed=number)


def _as_last_seen(number: int, person: Person) -> Person:
    pulse, artery = person.neck.pulse, person.neck.artery
    if number in _URGENT_MMHG:
        systolic_mmhg, diastolic_mmhg = _URGENT_MMHG[number]
        pulse = replace(pulse, systolic_mmhg=systolic_mmhg, diastolic_mmhg=diastolic_mmhg)
    if number == _IRREGULAR:
        pulse = replace(pulse, irregularity=_FIBRILLATION)
    if number == _STIFFENED and artery:
        artery = replace(artery, distension_mm=_GIVE_LEFT * artery.distension_mm)
    return replace(person, neck=replace(person.neck, pulse=pulse, artery=artery))
