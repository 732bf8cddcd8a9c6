from tests.beats import plain_beat
from wire.agent import BeatReport, EndReport, Outcome
from wire.preview import ScanPreview
from wire.protocol import Source


def beat(recording_id, sequence=0, **changes):
    fields = {"source": Source.SIMULATOR, "beat": plain_beat(sequence).to_dict()} | changes
    return BeatReport(recording_id=recording_id, sequence=sequence, **fields)


def ending(recording_id, sequence=0):
    outcome = Outcome(complete=False, reason="It was unplugged.")
    return EndReport(recording_id=recording_id, sequence=sequence, outcome=outcome)


def preview(recording_id, elapsed_s=1.0):
    return ScanPreview(
        recording_id=recording_id,
        elapsed_s=elapsed_s,
        guidance="good",
        quality=0.9,
        good_beats=0,
        beats_needed=10,
        heart_rate_bpm=None,
        echo_line=None,
        trace={"channel": "pulse_au", "samples": [-1 / 3e200] * 240, "rate_hz": 50, "start_s": 0},
    )
