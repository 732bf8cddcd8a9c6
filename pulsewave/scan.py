"""A live scan: the signal stage, and the rule for when to stop."""

import copy
import statistics
from collections import Counter
from dataclasses import dataclass, replace

from pulsewave.beat import Beat
from pulsewave.markers import Analysis, compute_markers
from pulsewave.markers.compute import TOO_UNEVEN
from pulsewave.preview import Guidance, Preview
from pulsewave.reasons.text import coded
from pulsewave.recording import Recording
from pulsewave.stage import SignalStage

BEATS_NEEDED = 10
TIME_LIMIT_S = 60.0

# A result is steady once distension is known to this share either way, with 95% confidence. That
# is a quarter of what consecutive readings differ by in the field.
_STEADY_SHARE = 0.05
_RATE_BEATS = 5


@dataclass(frozen=True)
class Ending:
    """Whether a scan has the beats for a result, and if not, why."""

    complete: bool
    reason: str | None = None


class LiveScan:
    """Takes a probe's blocks until `ending` is set."""

    def __init__(self) -> None:
        self._stage = SignalStage()
        self._beats: list[Beat] = []
        self._left_out: dict[float, str | None] = {}
        self._silent = False
        self.elapsed_s = 0.0
        self.good_beats = 0
        self.ending: Ending | None = None

    @property
    def heart_rate_bpm(self) -> float | None:
        durations = [beat.duration_s for beat in self._beats if beat.accepted][-_RATE_BEATS:]
        return 60 / statistics.median(durations) if durations else None

    def push(self, block: Recording) -> list[Beat]:
        self._silent = block.end_s <= self.elapsed_s and self.elapsed_s > 0
        self.elapsed_s = max(self.elapsed_s, block.end_s)
        beats = self._stage.push(block)
        analysis = self._count(beats)
        is_due = block.end_s >= TIME_LIMIT_S or (analysis is not None and _is_steady(analysis))
        if self.ending is None and is_due and not self._would_lose_result():
            self.ending = self._verdict()
        return beats

    def finish(self) -> list[Beat]:
        """The beats still undecided, which the scan's file will also give. It sets `ending`."""
        beats = self._stage.finish()
        self._count(beats)
        self.ending = self._verdict()
        return beats

    def preview(self) -> Preview:
        reasons = [
            beat.reason or self._left_out.get(beat.onset_s) or beat.cuffless_reason
            for beat in self._beats
        ]
        preview = replace(
            self._stage.preview(),
            rejected_beats=sum(reason is not None for reason in reasons),
            rejection=reasons[-1] if reasons else None,
        )
        if self._silent:
            return replace(preview, guidance=Guidance.UNPLUGGED, quality=0.0, echo_line=None)
        return preview

    def _count(self, beats: list[Beat]) -> Analysis | None:
        """Take new beats in. Once they may be enough, the marker stage has the last word."""
        self._beats += beats
        self.good_beats += sum(beat.accepted for beat in beats)
        if not beats or self.good_beats < BEATS_NEEDED:
            return None
        analysis = compute_markers(self._beats, min_beats=BEATS_NEEDED)
        self.good_beats = analysis.accepted_beats
        self._left_out = {beat.onset_s: beat.reason for beat in analysis.beats}
        return analysis

    def _would_lose_result(self) -> bool:
        """Whether a beat still undecided is ectopic, and would take too many others with it."""
        if self.good_beats < BEATS_NEEDED:
            return False
        # Finishing cannot be undone, so it is tried on a copy.
        undecided = copy.deepcopy(self._stage).finish()
        if not undecided:
            return False
        analysis = compute_markers(self._beats + undecided, min_beats=BEATS_NEEDED)
        return analysis.accepted_beats < BEATS_NEEDED

    def _verdict(self) -> Ending:
        if self.good_beats >= BEATS_NEEDED:
            return Ending(complete=True)
        rejections = Counter(self._left_out.get(b.onset_s, b.reason) for b in self._beats)
        del rejections[None]
        cause = self._stage.obstacle or next((why for why, _ in rejections.most_common(1)), None)
        counts = {"good": self.good_beats, "needed": BEATS_NEEDED}
        if cause:
            return Ending(False, coded("scan.too_few_beats_because", cause=cause, **counts))
        return Ending(False, coded("scan.too_few_beats", **counts))


def _is_steady(analysis: Analysis) -> bool:
    if analysis.status != "ok":
        return False
    if "distension_mm" not in analysis.intervals:
        return analysis.missing.get("distension_mm") != TOO_UNEVEN
    low, high = analysis.intervals["distension_mm"]
    return (high - low) / (high + low) <= _STEADY_SHARE
