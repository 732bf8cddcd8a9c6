"""What a tablet remembers, in cookies: its camp, and its station there."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from fastapi import Request, Response
from sqlalchemy.orm import Session

from backend.records.models.camps import Camp
from backend.records.visits.stations import Station, stations

CAMP_COOKIE = "pulsecamp_camp"
STATION_COOKIE = "pulsecamp_station"
DESK = "desk"

_KEPT_S = int(timedelta(days=365).total_seconds())


@dataclass(frozen=True)
class Tablet:
    """A tablet is at a desk, at a `station`, or has not chosen among `stations`."""

    stations: Sequence[Station]
    station: Station | None
    desk: bool

    @property
    def chosen(self) -> bool:
        return self.desk or self.station is not None

    @property
    def live_stations(self) -> list[Station]:
        return [station for station in self.stations if not station.probe.scanner]

    @property
    def scanner(self) -> Station | None:
        """The chosen station if it is a scanner, or else a camp's only station if that is one."""
        only = self.stations[0] if len(self.stations) == 1 and not self.desk else None
        station = self.station or only
        return station if station and station.probe.scanner else None


def tablet_of(request: Request, db: Session, camp: Camp) -> Tablet:
    """A choice lapses at another camp, and when its probe is removed."""
    if camp.no_probe:
        return Tablet([], None, desk=True)
    serving = [station for station in stations(db) if station.serves(camp)]
    camp_id, _, choice = request.cookies.get(STATION_COOKIE, "").partition("_")
    if camp_id != str(camp.id):
        choice = ""
    chosen = next((station for station in serving if str(station.probe.id) == choice), None)
    return Tablet(serving, chosen, desk=choice == DESK)


def usual_camp(request: Request, camps: Sequence[Camp]) -> Camp | None:
    """The only camp, or else the open one that this tablet was last at."""
    if len(camps) == 1:
        return camps[0]
    last = request.cookies.get(CAMP_COOKIE)
    return next((camp for camp in camps if str(camp.id) == last and not camp.closed_at), None)


def remember(response: Response, camp: Camp, station: str | None = None) -> Response:
    """`station` is a probe's key, or `DESK`."""
    response.set_cookie(CAMP_COOKIE, str(camp.id), max_age=_KEPT_S, httponly=True)
    if station:
        response.set_cookie(STATION_COOKIE, f"{camp.id}_{station}", max_age=_KEPT_S, httponly=True)
    return response
