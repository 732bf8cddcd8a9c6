"""Shrinks the core's preview to what a tablet can show."""

import math
import textwrap
from uuid import UUID

import numpy as np

from pulsewave.preview import EchoLine
from pulsewave.reasons.text import CodedText
from pulsewave.recording import Trace
from pulsewave.scan import BEATS_NEEDED, LiveScan
from wire.preview import (
    FULL_BRIGHTNESS,
    MAX_ECHO_POINTS,
    MAX_REJECTION_CHARS,
    MAX_TRACE_POINTS,
    EchoPicture,
    ScanPreview,
    TracePicture,
)

# Resolves 0.1 µm of a diameter in millimetres, and suits an uncalibrated channel of any scale.
SIGNIFICANT_DIGITS = 6


def scan_preview(recording_id: UUID, scan: LiveScan) -> ScanPreview:
    preview = scan.preview()
    return ScanPreview(
        recording_id=recording_id,
        elapsed_s=scan.elapsed_s,
        guidance=preview.guidance,
        quality=preview.quality,
        good_beats=scan.good_beats,
        beats_needed=BEATS_NEEDED,
        heart_rate_bpm=scan.heart_rate_bpm,
        echo_line=echo_picture(preview.echo_line) if preview.echo_line else None,
        trace=trace_picture(preview.channel, preview.trace) if preview.trace else None,
        rejected_beats=preview.rejected_beats,
        rejection=rejection_text(preview.rejection) if preview.rejection else None,
        rejection_code=preview.rejection.code if isinstance(preview.rejection, CodedText) else None,
    )


def rejection_text(reason: str) -> str:
    """The reason, within what a preview may carry."""
    return textwrap.shorten(
        reason.encode("ascii", "replace").decode(), MAX_REJECTION_CHARS, placeholder="..."
    )


def echo_picture(line: EchoLine) -> EchoPicture:
    """Each point is the brightest of those it stands for, so that a thin wall stays visible."""
    brightness = np.clip(np.nan_to_num(line.brightness), 0, 1)
    if len(brightness) > MAX_ECHO_POINTS:
        starts = np.arange(MAX_ECHO_POINTS) * len(brightness) // MAX_ECHO_POINTS
        brightness = np.maximum.reduceat(brightness, starts)
    return EchoPicture(
        brightness=np.rint(FULL_BRIGHTNESS * brightness).astype(int).tolist(),
        start_mm=line.start_mm,
        end_mm=line.end_mm,
        walls_mm=line.walls_mm,
    )


def trace_picture(channel: str, trace: Trace) -> TracePicture:
    step = max(1, math.ceil(len(trace.samples) / MAX_TRACE_POINTS))
    # The same samples are kept from one preview to the next, or the curve would shimmer.
    first = -round(trace.start_s * trace.rate_hz) % step
    return TracePicture(
        channel=channel,
        samples=[
            float(f"{value:.{SIGNIFICANT_DIGITS}g}") if math.isfinite(value) else None
            for value in trace.samples[first::step].tolist()
        ],
        rate_hz=trace.rate_hz / step,
        start_s=trace.start_s + first / trace.rate_hz,
    )
