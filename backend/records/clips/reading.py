"""From a clip's file to its findings, beats and pictures. This runs in the reader's own process."""

from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

import pulsewave
from backend.records.imports.reading import packed, plain
from backend.records.models.clip_findings import ClipChoices, ClipFindings
from pulsewave import AmbiguityError, PulsewaveError
from pulsewave.bmode.measuring import measure_clip
from pulsewave.clip import Box

Reading = tuple[ClipFindings, bytes, list[bytes]]

# As `pulsewave.io.clips.writing` names its model.
_SIMULATED = "simulated scanner"
_NOT_A_CLIP = "it is not a scanner's clip: use Import a file for it"


def read_clip(path: Path, choices: ClipChoices) -> Reading:
    """The findings, the beats as compressed JSON, and the pictures."""
    try:
        return _measure(path, choices)
    except AmbiguityError as error:
        cause = plain(error.cause, path)
        return ClipFindings(problem=cause, needs_rate=error.option == "rate_hz"), b"", []
    except PulsewaveError as error:
        return ClipFindings(problem=plain(str(error), path)), b"", []


def _measure(path: Path, choices: ClipChoices) -> Reading:
    scan = pulsewave.read(path, rate_hz=choices.rate_hz)
    if scan.clip is None:
        return ClipFindings(problem=_NOT_A_CLIP), b"", []
    # It needs the extra `clips`, whose absence `read` has by now explained.
    from backend.records.clips.film import make_film

    states_scale = scan.clip.mm_per_px is not None
    if choices.taps and not states_scale:
        scan = scan.with_scale(choices.taps.mm_per_px)
    assert scan.clip
    clip = replace(scan.clip, box=Box(**choices.box.model_dump()) if choices.box else None)
    measured = measure_clip(clip)
    film, pictures = make_film(clip, measured.walls)
    box = measured.box or clip.box
    lumens_mm = [np.nanmin(b.traces[b.channel].samples) for b in measured.beats if b.accepted]
    findings = ClipFindings(
        obstacle=measured.obstacle and measured.obstacle.value,
        names=[plain(name, path) for name in clip.names],
        scanner=plain(clip.scanner, path),
        notes=[plain(note, path) for note in scan.notes],
        simulated=_SIMULATED in clip.scanner.lower(),
        states_scale=states_scale,
        mm_per_px=clip.mm_per_px and clip.mm_per_px[0],
        box=astuple(box) if box else None,
        beats=len(measured.beats),
        good_beats=measured.good_beats,
        diameter_mm=float(np.median(lumens_mm)) if lumens_mm else None,
        film=film,
    )
    return findings, packed(measured.beats), pictures
