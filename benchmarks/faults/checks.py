"""What must hold after the faults. It reads with plain SQL and JSON, and none of the product."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

# Half the step between the tables' necks.
_SAME_NECK_MM = 0.25
# A scan is stamped just before its order leaves, and a kill just after it has landed.
_CLOCK_SLACK_S = 0.5
_INTERRUPTIONS = {
    f"scan.{cause}"
    for cause in ("agent_stopped", "beats_lost", "probe_removed", "probe_silent", "superseded")
}

_OF_SUBJECT = "JOIN sessions v ON v.id = session_id JOIN subjects s ON s.id = v.subject_id"


@dataclass(frozen=True)
class Stored:
    subjects: list[tuple[str, str]]
    readings: list[tuple[str, str, int]]
    # Id, subject's name, start, end, and the current result's status and reason's code.
    scans: list[tuple[str, str, float, float | None, str | None, str | None]]
    beats: list[tuple[str, int, dict[str, Any]]]


@dataclass(frozen=True)
class Seen:
    """What one table saw from outside the server. Its subjects' names begin with `name`."""

    name: str
    diameter_mm: float
    subjects: list[tuple[str, str]]
    readings: list[tuple[str, str, int]]
    scans: list[tuple[str, str]]
    spooled: list[dict[str, Any]]
    left_in_spool: int
    agent_killed_at_s: list[float]


def read_database(url: str) -> Stored:
    queries = (
        "SELECT id::text, name FROM subjects",
        f"SELECT c.id::text, s.name, c.systolic_mmhg FROM cuff_readings c {_OF_SUBJECT}",
        f"""SELECT r.id::text, s.name, date_part('epoch', r.started_at),
            date_part('epoch', r.ended_at), o.status, o.reason ->> 'code'
            FROM recordings r {_OF_SUBJECT}
            LEFT JOIN results o ON o.recording_id = r.id AND o.superseded_at IS NULL""",
        "SELECT recording_id::text, sequence, payload FROM beats ORDER BY 1, 2",
    )
    with psycopg.connect(url) as db:
        return Stored(*(db.execute(query).fetchall() for query in queries))


def read_spool(path: Path) -> tuple[list[dict[str, Any]], int]:
    """Every beat that was ever spooled, and the number of beats that are still there."""
    with closing(sqlite3.connect(path)) as db:
        reports = [json.loads(text) for (text,) in db.execute("SELECT message FROM witness")]
        (left,) = db.execute("""SELECT count(*) FROM reports WHERE message LIKE '%"beat"%'""")
    return [report for report in reports if report["type"] == "beat"], left[0]


def violations(stored: Stored, tables: list[Seen]) -> list[str]:
    spooled = [
        _beat(r["recording_id"], r["sequence"], r["beat"]) for t in tables for r in t.spooled
    ]
    found = [
        *_differences("subject", [row for t in tables for row in t.subjects], stored.subjects),
        *_differences("reading", [row for t in tables for row in t.readings], stored.readings),
        *_differences("beat", spooled, [_beat(*row) for row in stored.beats]),
    ]
    for table in tables:
        found += _of_scans(stored, table)
        if table.left_in_spool:
            found.append(f"{table.left_in_spool} beats are left in the spool of {table.name}")
    return found


def _beat(scan: str, sequence: int, beat: dict[str, Any]) -> tuple[str, int, str]:
    return scan, sequence, json.dumps(beat, sort_keys=True)


def _differences(kind: str, expected: list[Any], stored: list[Any]) -> Iterator[str]:
    for row in Counter(expected) - Counter(stored):
        yield f"{kind} lost or changed: {row[:2]}"
    for row in Counter(stored) - Counter(expected):
        yield f"{kind} doubled or made up: {row[:2]}"


def _of_scans(stored: Stored, table: Seen) -> Iterator[str]:
    scans = [scan for scan in stored.scans if scan[1].startswith(table.name)]
    for confirmed in set(table.scans) - {scan[:2] for scan in scans}:
        yield f"scan lost, or under another subject: {confirmed}"
    beats = {s[0]: [beat for of, _, beat in stored.beats if of == s[0]] for s in scans}
    # Every scan of a table replays the same file, so each has the beats of the longest, or fewer.
    whole = max(
        ([beat["onset_s"] for beat in each] for each in beats.values()), key=len, default=[]
    )
    for scan, _, start_s, end_s, status, reason in scans:
        onsets = [beat["onset_s"] for beat in beats[scan]]
        diameters_mm = [min(beat["traces"]["diameter_mm"]["samples"]) for beat in beats[scan]]
        if any(abs(each - table.diameter_mm) > _SAME_NECK_MM for each in diameters_mm):
            yield f"scan {scan} has beats of another neck"
        if onsets != sorted(set(onsets)):
            yield f"scan {scan} mixes two runs of the probe"
        if end_s is None or status is None:
            yield f"scan {scan} was left running"
        elif status == "ok":
            if onsets != whole:
                yield f"scan {scan} was cut short, and does not say so"
        elif reason not in _INTERRUPTIONS:
            yield f"scan {scan} failed, and not as interrupted: {reason}"
        elif not any(start_s - _CLOCK_SLACK_S < at < end_s for at in table.agent_killed_at_s):
            yield f"scan {scan} was interrupted, though its agent lived: {reason}"
