"""What measured a scan, as its beats tell. Beats of signal version 1 do not state their kind."""

from collections.abc import Collection

from backend.screening.models import Recording, RecordingSource
from pulsewave.beat import Beat
from pulsewave.provenance import SignalKind

# Only the echo tracker of version 1 gave a beat notes, and a probe has no other way to a diameter.
_FROM_AN_ELEMENT = (RecordingSource.PROBE, RecordingSource.SIMULATOR)


def note_signal(recording: Recording, beats: Collection[Beat]) -> None:
    """Set the kind and the version once. A scan with no beat has neither."""
    if beats and recording.signal_version is None:
        recording.signal_version = min(beat.signal_version for beat in beats)
        recording.signal_kind = _kind(recording, beats)


def _kind(recording: Recording, beats: Collection[Beat]) -> SignalKind | None:
    """None for a diameter of version 1 from a file, which may or may not have held an echo."""
    first = next(iter(beats))
    if first.signal_kind:
        return first.signal_kind
    if first.channel != "diameter_mm":
        return SignalKind.WAVEFORM
    if recording.source in _FROM_AN_ELEMENT or any(beat.notes for beat in beats):
        return SignalKind.ECHO
    return None
