"""From a file to its preview and its beats. This runs in the reader's own process."""

import json
import math
import os
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import pulsewave
from backend.records.imports.preview import (
    MOST_BEATS,
    ChannelPreview,
    FileAnswer,
    FileChoices,
    FilePreview,
    FileQuestion,
    FoundBeats,
)
from pulsewave import AmbiguityError, Beat, PulsewaveError, Recording
from pulsewave.analysis import analyze_beats, upright_beats
from pulsewave.io import selection
from pulsewave.io.assembly import likely_blocks
from pulsewave.io.contents import Block, Channel, Contents
from pulsewave.io.echo_npz import FRAMES, SOURCE_NOTES
from pulsewave.reasons.text import coded, joined
from pulsewave.transit.pairs import pairs_of

_MOST_CHANNELS = 24
_MOST_BLOCKS = 500
_MOST_NOTES = 20
_CHART_S, _CHART_POINTS = 8.0, 400
# A whole title or column name, so that a remark such as "simulated dive" is not one.
_SAYS_SIMULATED = re.compile(
    r"\W*(source\W+(simulator|replay)|(this \w+ is )?simulated( (data|signal|recording))?)"
    r"\W*(\. .*)?",
    re.IGNORECASE,
)


def read_file(path: Path, choices: FileChoices) -> tuple[FilePreview, bytes]:
    """The preview, and the beats as compressed JSON."""
    preview, beats = FilePreview(), list[Beat]()
    try:
        _describe(preview, path, choices)
        recording = pulsewave.read(path, **choices.model_dump(exclude={"from_s"}))
        preview.notes = [plain(note, path) for note in recording.notes[:_MOST_NOTES]]
        preview.simulated |= any(note in SOURCE_NOTES.values() for note in recording.notes)
        preview.found, beats = _find(recording, choices.from_s or 0)
    except AmbiguityError as error:
        answers = [
            FileAnswer(value=v, label=plain(label, path)) for v, label in error.choices.items()
        ]
        cause = plain(error.cause, path)
        preview.question = FileQuestion(cause=cause, option=error.option, answers=answers)
    except PulsewaveError as error:
        preview.problem = plain(str(error), path)
    return preview, packed(beats)


def packed(beats: Sequence[Beat]) -> bytes:
    return zlib.compress(json.dumps([beat.to_dict() for beat in beats]).encode(), 1)


def unpacked(data: bytes) -> list[dict[str, Any]]:
    """Each beat as `Beat.to_dict` gave it."""
    return list(json.loads(zlib.decompress(data)))


def plain(text: str, path: Path) -> str:
    """Without the server's folder, and without what Postgres cannot store."""
    text = text.removeprefix(f"{path}: ").replace(f"{path.parent}{os.sep}", "")
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text)[:500]


def _describe(preview: FilePreview, path: Path, choices: FileChoices) -> None:
    contents = pulsewave.inspect(
        path, **choices.model_dump(include={"time_unit", "encoding", "decimal"})
    )
    blocks = contents.blocks
    preview.format = contents.format
    preview.blocks = [plain(block.name, path) for block in blocks[:_MOST_BLOCKS]]
    preview.simulated = _says_simulated(contents)
    preview.block = choices.block or min(likely_blocks(contents), default=0) + 1
    if preview.block <= len(blocks):
        block = blocks[preview.block - 1]
        uses = _uses(block, choices)
        numbered = list(enumerate(block.channels, 1))
        shown = [(at, c) for at, c in numbered if at <= _MOST_CHANNELS or at in uses]
        preview.channels = [_channel(at, c, uses.get(at, ""), path) for at, c in shown]
        preview.channels_not_shown = len(numbered) - len(shown)


def _says_simulated(contents: Contents) -> bool:
    words = [*contents.comments]
    for block in contents.blocks:
        words += [*block.comments, *(channel.name for channel in block.channels)]
    return any(_SAYS_SIMULATED.fullmatch(each) for each in words)


def _uses(block: Block, choices: FileChoices) -> dict[int, str]:
    """While a question is open, the channels that are beyond doubt."""
    try:
        picks = selection.select(block, [choices.channels] if choices.channels else [])
    except PulsewaveError:
        known = selection.recognised(block)
        traces = Counter(pick.meaning.trace for pick in known)
        picks = [pick for pick in known if traces[pick.meaning.trace] == 1]
    return {pick.number: pick.typed.partition("=")[2] for pick in picks}


def _channel(number: int, channel: Channel, used_as: str, path: Path) -> ChannelPreview:
    rate_hz = channel.rate_hz if 0 < (channel.rate_hz or 0) < math.inf else None
    shown = ChannelPreview(
        number=number,
        name=plain(selection.label_of(number, channel), path),
        unit=plain(channel.unit, path),
        rate_hz=rate_hz,
        length=channel.length,
        is_time=channel.is_time,
        problem=channel.problem and plain(channel.problem, path),
        used_as=used_as,
    )
    known = np.isfinite(channel.samples)
    # An echo's samples are only its frames' times.
    if known.any() and not channel.is_time and channel.unit != FRAMES:
        count = math.ceil(_CHART_S * rate_hz) if rate_hz else 5 * _CHART_POINTS
        first = int(known.argmax())
        last = min(first + count, channel.length)
        at = np.arange(first, last, math.ceil((last - first) / _CHART_POINTS))
        shown.x = np.round(at / (rate_hz or 1), 4).tolist()
        shown.y = [float(f"{v:.6g}") if math.isfinite(v) else None for v in channel.samples[at]]
    return shown


def _find(recording: Recording, from_s: float) -> tuple[FoundBeats, list[Beat]]:
    every, obstacle, notes = upright_beats(recording)
    beats = [beat for beat in every if beat.onset_s >= from_s]
    beats = beats[:MOST_BEATS] if from_s else _best_stretch(beats)
    if beats and len(beats) < len(every):
        notes += (
            coded(
                "note.stretch",
                count=len(every),
                used=len(beats),
                start=f"{beats[0].onset_s:.0f}",
                end=f"{beats[-1].end_s:.0f}",
            ),
        )
    analysis = analyze_beats(beats, obstacle)
    rate_bpm = analysis.markers["heart_rate_bpm"]
    found = FoundBeats(
        beats=len(beats),
        good_beats=analysis.accepted_beats,
        heart_rate_bpm=rate_bpm if isinstance(rate_bpm, float) else None,
        reason=analysis.reason,
        note=joined(notes),
        is_long=len(beats) < len(every),
        lacks_distance=any(pair.distance_mm is None for pair in pairs_of(beats)),
    )
    return found, beats


def _best_stretch(beats: Sequence[Beat]) -> list[Beat]:
    """The earliest run with the most good beats. It is unbroken, so that its rhythm can be read."""
    if len(beats) <= MOST_BEATS:
        return list(beats)
    good = np.convolve([beat.accepted for beat in beats], np.ones(MOST_BEATS), mode="valid")
    return list(beats[int(good.argmax()) :][:MOST_BEATS])
