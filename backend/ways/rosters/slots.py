"""Group a table's columns into readings, each with its own date and pulse."""

from collections.abc import Sequence
from dataclasses import dataclass

from backend.records.models.visits import Condition
from backend.ways.rosters.headings import HALVES, WHOLES, ColumnRole
from backend.ways.rosters.reading_headings import Wording, wording_of


@dataclass
class Slot:
    """The columns of one reading: a whole pressure, or its halves.

    With no `date_at` and no day in its heading, its day must be asked for.
    """

    places: tuple[int, ...]
    condition: Condition
    wording: Wording
    date_at: int | None = None
    pulse_at: int | None = None


def find_slots(headings: Sequence[str], roles: Sequence[ColumnRole]) -> list[Slot]:
    def having(role: ColumnRole) -> dict[int, Wording]:
        return {at: wording_of(headings[at]) for at, each in enumerate(roles) if each is role}

    slots = []
    for condition in Condition:
        slots += [Slot((at,), condition, said) for at, said in having(WHOLES[condition]).items()]
        highs, lows = map(having, HALVES[condition])
        for at, said in highs.items():
            low = min(lows, key=lambda each: (lows[each].tag != said.tag, each))
            del lows[low]
            slots.append(Slot((at, low), condition, said))
    slots.sort(key=lambda slot: slot.places)
    _give_dates([slot for slot in slots if not slot.wording.day], having(ColumnRole.VISIT_DATE))
    for at, said in having(ColumnRole.PULSE).items():
        _give_pulse(slots, at, said)
    return slots


def _give_dates(slots: list[Slot], dates: dict[int, Wording]) -> None:
    """Readings that name different occasions never share a date."""
    for at, group in _by_date(slots, dates).items():
        occasions = {slot.wording.occasion for slot in group}
        own = dates[at].occasion if dates[at].occasion in occasions else frozenset()
        for slot in group:
            if len(occasions) == 1 or slot.wording.occasion == own:
                slot.date_at = at


def _by_date(slots: list[Slot], dates: dict[int, Wording]) -> dict[int, list[Slot]]:
    """By the headings' words if those settle it, and else by the order of the columns."""
    if len(dates) < 2 or not slots:
        return dict.fromkeys(dates, slots)
    named = {
        at: [slot for slot in slots if _tagged_alike(slot.wording, said)]
        for at, said in dates.items()
    }
    claimed = sorted(slot.places for group in named.values() for slot in group)
    starts = [slot.places[0] for slot in slots]
    interleaved = any(min(dates) < start < max(dates) for start in starts)
    lone = len({slot.wording.tag for slot in slots}) == len(slots) or not interleaved
    if lone and claimed == [slot.places for slot in slots]:
        return named
    if not interleaved:
        return {
            at: [s for s in group if claimed.count(s.places) == 1] for at, group in named.items()
        }
    groups: dict[int, list[Slot]] = {at: [] for at in dates}
    for slot, start in zip(slots, starts, strict=True):
        if min(dates) < starts[0]:
            groups[max(at for at in dates if at < start)].append(slot)
        elif later := [at for at in dates if at > start]:
            groups[min(later)].append(slot)
    return groups


def _tagged_alike(reading: Wording, day: Wording) -> bool:
    """ "BP 2" goes with "Date 2", and with "Visit 2 date"."""
    return reading.tag - {"visit"} == day.tag - {"visit"}


def _give_pulse(slots: list[Slot], at: int, said: Wording) -> None:
    """To the reading that it is named for, or else to the nearest before it."""
    free = [slot for slot in slots if slot.pulse_at is None]
    if said.exercise:
        free = [slot for slot in free if slot.condition is Condition.POST_EXERCISE]
    elif resting := [slot for slot in free if slot.condition is Condition.REST]:
        free = resting
    named = [slot for slot in free if said.tag and slot.wording.tag == said.tag]
    leads = (bool(slots) and at < slots[0].places[0]) or any(
        slot.pulse_at is not None and slot.pulse_at < slot.places[0] for slot in slots
    )
    beside = [slot for slot in free if (slot.places[0] > at) == leads]
    if offered := named or beside:
        min(offered, key=lambda slot: abs(slot.places[0] - at)).pulse_at = at
