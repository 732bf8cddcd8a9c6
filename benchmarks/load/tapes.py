"""What an agent sends during a scan of a simulated neck, recorded once to be replayed."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from uuid import UUID

from device_agent.previews import scan_preview
from device_agent.probes.simulator import FULL_RIG
from pulsewave.scan import LiveScan
from pulsewave.simulate import Rig, Simulator, virtual_cohort
from wire.agent import BeatReport, EndReport, Outcome
from wire.preview import PREVIEWS_PER_S
from wire.protocol import Source

# Three single echo elements, and a probe with every channel.
RIGS = (Rig(), Rig(), Rig(), FULL_RIG)
# Stands for the recording's key in every message.
BLANK = UUID(int=0)


@dataclass(frozen=True)
class Sent:
    """`good_beats` counts the accepted beats up to and with this message."""

    at_s: float
    kind: str
    text: str
    good_beats: int


def tapes(folder: Path) -> list[list[Sent]]:
    """Those kept in `folder`, which are recorded if there are none."""
    path = folder / "tapes.json"
    if not path.exists():
        people = zip(virtual_cohort(len(RIGS)), RIGS, strict=True)
        made = [list(map(asdict, _record(Simulator(one.neck, rig)))) for one, rig in people]
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(made))
    return [[Sent(**sent) for sent in tape] for tape in json.loads(path.read_text())]


def _record(simulator):
    scan, sequence, good = LiveScan(), 0, 0
    while scan.ending is None:
        for beat in scan.push(simulator.read(1 / PREVIEWS_PER_S)):
            good += beat.accepted
            report = BeatReport(
                recording_id=BLANK, sequence=sequence, source=Source.SIMULATOR, beat=beat.to_dict()
            )
            yield Sent(scan.elapsed_s, "beat", report.model_dump_json(), good)
            sequence += 1
        yield Sent(scan.elapsed_s, "preview", scan_preview(BLANK, scan).model_dump_json(), good)
    end = EndReport(recording_id=BLANK, sequence=sequence, outcome=Outcome(**asdict(scan.ending)))
    yield Sent(scan.elapsed_s, "end", end.model_dump_json(), good)
