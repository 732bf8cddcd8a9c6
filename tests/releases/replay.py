"""Says a recorded conversation again, and gives what has changed in the answers."""

import json
import lzma
import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from tests.releases.matching import Matcher


class Difference(NamedTuple):
    """`place` is the step and the field. `new` is `...` if the field has gone."""

    step: int
    place: str
    old: Any
    new: Any


def recorded(release):
    return json.loads(
        lzma.decompress((Path(__file__).with_name("stored") / f"{release}.json.xz").read_bytes())
    )


def title(step):
    path = re.sub(r"[0-9a-f-]{36}", "ID", step.get("path", "").removeprefix("/api/v1"))
    kind = " deidentified" if "deidentified=true" in path else ""
    return f"{step['who']} {step['do']} {path.partition('?')[0]}{kind} "


def replay(recording, line):
    """Yields as it goes, since one broken step may make the later ones impossible."""
    names = {recording["admin_token"]: line.admin_token}
    names[f"http://{recording['address']}"] = f"http://{line.address}"
    days = (datetime.now(UTC).date() - date.fromisoformat(recording["day"])).days
    matcher = Matcher(names, days)
    for number, step in enumerate(recording["steps"]):
        answer = line.take(matcher.translated(step | {"answer": None}))
        for found in matcher.differences(step["answer"], answer, title(step)):
            yield Difference(number, *found)
