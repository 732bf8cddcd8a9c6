"""One heartbeat as the probe measured it: what the signal stage hands to the marker stage."""

import base64
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pulsewave.errors import InputError
from pulsewave.picture import DepthPicture
from pulsewave.provenance import FIRST_SIGNAL_VERSION, SignalKind
from pulsewave.reasons.arrival import received
from pulsewave.reasons.text import plain, to_code
from pulsewave.recording import FloatArray, Trace
from pulsewave.walls import Bounds, Placement

# A new field that a reader may pass over, and that has a default, needs no new version.
BEAT_FORMAT_VERSION = 1

# Bounds on what `from_dict` believes. They are far outside anything that a stream emits, and keep
# a damaged message from making the marker stage allocate without limit or overflow.
_DURATION_RANGE_S = (0.01, 10.0)
_RATE_RANGE_HZ = (0.01, 5000.0)
_MAX_SAMPLES = 20_000
_MAX_MAGNITUDE = 1e30
_MAX_SIGNAL_VERSION = 10_000
_MAX_PICTURE_BYTES = 16_384
_DEPTH_RANGE_MM = (-1000.0, 1000.0)
_FACTOR_RANGE = (0.001, 1000.0)
_PLACEMENT_NUMBERS = {"walls_mm": (0.0, 1000.0), "outer_share": _FACTOR_RANGE}
_CLIP_NUMBERS = {
    "frame_rate_hz": (0.01, 1e6),
    "imt_mm": _DEPTH_RANGE_MM,
    "imt_error_mm": (0.0, 1000.0),
}
_PLACEMENT_BOUNDS = {
    "lumen_error_mm": _DEPTH_RANGE_MM,
    "outer_error_mm": _DEPTH_RANGE_MM,
    "distension_factor": _FACTOR_RANGE,
    "outer_distension_factor": _FACTOR_RANGE,
}


@dataclass(frozen=True, eq=False)
class Beat:
    """The stretch from one pulse's foot to the next.

    `traces` holds every channel cut to the beat with a margin on either side, and `channel` names
    the one in which the beat was found. `quality` runs from 0 to 1. `reason` says in plain words
    why the beat was rejected. `distance_mm` parts the `proximal_*` and `distal_*` sensors, and
    `echo_distance_mm` the two echo elements. `notes` name what had to be assumed in measuring it.
    `cuffless_reason` says why a beat that serves other markers was rejected for cuffless pressure.

    `signal_kind` is what the beat was measured from, if that is known, and `signal_version` the
    version of the code that measured it. Where that code found the walls itself, `placement` says
    how surely, and `picture` shows where.
    """

    onset_s: float
    duration_s: float
    channel: str
    traces: Mapping[str, Trace]
    quality: float
    reason: str | None = None
    distance_mm: float | None = None
    notes: tuple[str, ...] = ()
    echo_distance_mm: float | None = None
    cuffless_reason: str | None = None
    signal_kind: SignalKind | None = None
    signal_version: int = FIRST_SIGNAL_VERSION
    placement: Placement | None = None
    picture: DepthPicture | None = None

    @property
    def accepted(self) -> bool:
        return self.reason is None

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, from which `from_dict` makes the same beat. A gap is null."""
        return {
            "version": BEAT_FORMAT_VERSION,
            "onset_s": float(self.onset_s),
            "duration_s": float(self.duration_s),
            "channel": self.channel,
            "traces": {name: _trace_to_dict(trace) for name, trace in self.traces.items()},
            "quality": float(self.quality),
            "reason": plain(self.reason),
            "distance_mm": self.distance_mm,
            "notes": [str(note) for note in self.notes],
            "echo_distance_mm": self.echo_distance_mm,
            "cuffless_reason": plain(self.cuffless_reason),
            "signal_kind": self.signal_kind and self.signal_kind.value,
            "signal_version": self.signal_version,
            "placement": self.placement and _placement_to_dict(self.placement),
            "picture": self.picture and picture_to_dict(self.picture),
            **self._codes(),
        }

    def _codes(self) -> dict[str, Any]:
        """Beside the sentences, which are all that the first release reads."""
        codes = {
            "reason_code": to_code(self.reason),
            "cuffless_reason_code": to_code(self.cuffless_reason),
            "note_codes": [to_code(note) for note in self.notes],
        }
        return {name: code for name, code in codes.items() if code}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Beat":
        """The beat that `to_dict` described. Anything else raises `InputError`."""
        version = _field(data, "version", int)
        if version != BEAT_FORMAT_VERSION:
            raise InputError(f"a beat's version must be {BEAT_FORMAT_VERSION}, got {version}")
        channel = _field(data, "channel", str)
        traces = {
            name: _trace_from_dict(trace) for name, trace in _field(data, "traces", Mapping).items()
        }
        if channel not in traces:
            raise InputError(f"a beat's traces must include its channel {channel!r}")
        return cls(
            onset_s=_number(data, "onset_s"),
            duration_s=_number(data, "duration_s", *_DURATION_RANGE_S),
            channel=channel,
            traces=traces,
            quality=_number(data, "quality", 0, 1),
            reason=_reason(data, "reason"),
            distance_mm=_distance_mm(data, "distance_mm"),
            notes=_notes(data),
            echo_distance_mm=_distance_mm(data, "echo_distance_mm"),
            cuffless_reason=_reason(data, "cuffless_reason"),
            signal_kind=_signal_kind(data),
            signal_version=_signal_version(data),
            placement=_placement(data),
            picture=_picture(data),
        )


def picture_to_dict(picture: DepthPicture) -> dict[str, Any]:
    """`brightness` is the bytes of one line after another, in Base64."""
    return {
        "time_s": picture.time_s.tolist(),
        "start_mm": float(picture.start_mm),
        "end_mm": float(picture.end_mm),
        "brightness": base64.b64encode(picture.brightness.tobytes()).decode(),
        "near_mm": _with_nulls(picture.near_mm),
        "far_mm": _with_nulls(picture.far_mm),
    }


def _picture(beat: Mapping[str, Any]) -> DepthPicture | None:
    if (data := beat.get("picture")) is None:
        return None
    time_s, near_mm, far_mm = (
        _samples(_field(data, name, list)) for name in ("time_s", "near_mm", "far_mm")
    )
    if not (len(time_s) == len(near_mm) == len(far_mm) > 0 and np.isfinite(time_s).all()):
        raise InputError("a beat's picture needs a time_s, a near_mm and a far_mm for each line")
    start_mm, end_mm = (_number(data, name, *_DEPTH_RANGE_MM) for name in ("start_mm", "end_mm"))
    if end_mm <= start_mm:
        raise InputError(f"a beat's picture must end below {start_mm:g} mm, got {end_mm:g}")
    text = _field(data, "brightness", str)
    with suppress(ValueError):
        brightness = np.frombuffer(base64.b64decode(text, validate=True), np.uint8)
        if 0 < len(brightness) <= _MAX_PICTURE_BYTES:
            lines = brightness.reshape(len(time_s), -1)
            return DepthPicture(time_s, start_mm, end_mm, lines, near_mm, far_mm)
    raise InputError(
        f"a beat's picture must be Base64 of equal lines, in {_MAX_PICTURE_BYTES} bytes or fewer"
    )


def _placement_to_dict(placement: Placement) -> dict[str, Any]:
    given = {name: getattr(placement, name) for name in _PLACEMENT_NUMBERS | _CLIP_NUMBERS}
    numbers = {name: float(value) for name, value in given.items() if value is not None}
    return numbers | {name: [*map(float, getattr(placement, name))] for name in _PLACEMENT_BOUNDS}


def _placement(beat: Mapping[str, Any]) -> Placement | None:
    if (data := beat.get("placement")) is None:
        return None
    found: dict[str, Any] = {
        **{name: _number(data, name, *allowed) for name, allowed in _PLACEMENT_NUMBERS.items()},
        **{name: _bounds(data, name, *allowed) for name, allowed in _PLACEMENT_BOUNDS.items()},
    }
    for name, allowed in _CLIP_NUMBERS.items():
        found[name] = None if data.get(name) is None else _number(data, name, *allowed)
    return Placement(**found)


def _bounds(data: object, name: str, low: float, high: float) -> Bounds:
    ends = _field(data, name, list)
    if len(ends) != 2 or not all(_within(end, low, high) for end in ends) or ends[0] > ends[1]:
        raise InputError(
            f"a beat's {name} must be two rising numbers from {low:g} to {high:g}, got {ends!r:.40}"
        )
    return float(ends[0]), float(ends[1])


def _signal_kind(data: Mapping[str, Any]) -> SignalKind | None:
    if (kind := data.get("signal_kind")) is None:
        return None
    if kind not in list(SignalKind):
        raise InputError(f"a beat's signal_kind must be {', '.join(SignalKind)}, got {kind!r:.40}")
    return SignalKind(kind)


def _signal_version(data: Mapping[str, Any]) -> int:
    if "signal_version" not in data:
        return FIRST_SIGNAL_VERSION
    _field(data, "signal_version", int)
    return int(_number(data, "signal_version", FIRST_SIGNAL_VERSION, _MAX_SIGNAL_VERSION))


def _reason(data: Mapping[str, Any], name: str) -> str | None:
    if data.get(name) is None:
        return None
    return received(str(_field(data, name, str)), data.get(f"{name}_code"))


def _distance_mm(data: Mapping[str, Any], name: str) -> float | None:
    return None if data.get(name) is None else _number(data, name, 0)


def _notes(data: Mapping[str, Any]) -> tuple[str, ...]:
    notes = _field(data, "notes", list) if "notes" in data else []
    if not all(isinstance(note, str) for note in notes):
        raise InputError("a beat's notes must be text")
    codes = data.get("note_codes")
    if not isinstance(codes, list) or len(codes) != len(notes):
        codes = [None] * len(notes)
    return tuple(map(received, notes, codes))


def _with_nulls(samples: FloatArray) -> list[float | None]:
    values: list[float | None] = samples.tolist()
    for index in np.flatnonzero(~np.isfinite(samples)):
        values[index] = None
    return values


def _trace_to_dict(trace: Trace) -> dict[str, Any]:
    return {
        "rate_hz": float(trace.rate_hz),
        "start_s": float(trace.start_s),
        "samples": _with_nulls(trace.samples),
    }


def _trace_from_dict(data: Mapping[str, Any]) -> Trace:
    samples = _field(data, "samples", list)
    if len(samples) > _MAX_SAMPLES:
        raise InputError(f"a beat may hold {_MAX_SAMPLES} samples a channel, got {len(samples)}")
    return Trace(
        _samples(samples),
        _number(data, "rate_hz", *_RATE_RANGE_HZ),
        _number(data, "start_s"),
    )


def _samples(values: list[Any]) -> FloatArray:
    """Checked as an array, since the server does this for every beat."""
    kinds = set(map(type, values)) - {type(None)}
    if bool not in kinds and all(issubclass(kind, int | float) for kind in kinds):
        with suppress(OverflowError):
            samples = np.array(values, dtype=np.float64)
            doubtful = np.flatnonzero(~(np.abs(samples) <= _MAX_MAGNITUDE))
            if all(values[index] is None for index in doubtful):
                return samples
    raise InputError("a beat's samples must be finite numbers or null")


def _field(data: object, name: str, kind: type) -> Any:
    if not isinstance(data, Mapping) or name not in data:
        raise InputError(f"a beat needs the field {name}")
    if not isinstance(data[name], kind):
        raise InputError(f"a beat's {name} must be a {kind.__name__}, got {data[name]!r:.40}")
    return data[name]


def _within(value: Any, low: float = -_MAX_MAGNITUDE, high: float = _MAX_MAGNITUDE) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _number(
    data: object, name: str, low: float = -_MAX_MAGNITUDE, high: float = _MAX_MAGNITUDE
) -> float:
    value = _field(data, name, object)
    if not _within(value, low, high):
        raise InputError(
            f"a beat's {name} must be a number from {low:g} to {high:g}, got {value!r:.40}"
        )
    return float(value)
