"""Clips against outside data: `python -m benchmarks.clip_accuracy DATA [--handheld FOLDER]`.

The hand-held clips are public but have no licence, so are not kept here. Their folder is
`Data/capture_image` of the repository
grgy078033/2022-Project---Carotid-Artery-Screening-by-Wireless-Handheld-Ultrasound.
"""

import argparse
from pathlib import Path

import numpy as np

import pulsewave
from pulsecamp.validation.clips import error_rows, moved_errors, scanner_outcomes
from pulsecamp.validation.moved_pictures import marked_scenes

PARTS = ("whole", "cropped", "thinning", "scanners")
# The scale is read from the pictures' ticks. No frame rate is stated.
HANDHELD_MM_PER_PX, HANDHELD_RATE_HZ = 0.0592, 12


def pictures(data: Path, part: str) -> None:
    scenes = (each if part == "whole" else each.cropped() for each in marked_scenes(data))
    errors = list(moved_errors(scenes, thinning=part == "thinning"))
    for row in error_rows(part, errors):
        print(f"{part}: {row.check}: {row.ours} (target {row.target})")
    median = np.nanmedian([error.distension_pct for error in errors])
    covered = sum(error.covered for error in errors)
    print(f"{part}: median distension error {median:+.1f}%; its range holds the truth in {covered}")


def handheld(folder: Path) -> None:
    for person in sorted(path for path in folder.iterdir() if path.is_dir()):
        clips, found = sorted(person.glob("Video_*")), []
        for clip in clips:
            recording = pulsewave.read(clip, rate_hz=HANDHELD_RATE_HZ)
            analysis = pulsewave.analyze(recording, mm_per_px=HANDHELD_MM_PER_PX)
            if reason := analysis.missing.get("distension_mm"):
                print(f"{clip.name}: {reason}")
            else:
                found.append(
                    [analysis.markers[n] for n in ("diameter_diastolic_mm", "distension_mm")]
                )
        print(f"{person.name}: {len(found)} results from {len(clips)} clips")
        if len(found) > 1:
            lumen_mm, distension_mm = np.array(found, dtype=float).T
            strain = 100 * distension_mm / lumen_mm
            print(f"  strain {strain.round(1)}%, CV {strain.std(ddof=1) / strain.mean():.0%}")
            print(f"  lumen {lumen_mm.round(2)} mm, SD {lumen_mm.std(ddof=1):.2f} mm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of outside recordings")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--handheld", type=Path)
    options = parser.parse_args()
    for part in options.parts:
        if part != "scanners":
            pictures(options.data, part)
            continue
        for name, reason in scanner_outcomes(options.data):
            print(f"{name}: {reason or 'gives a stiffness'}")
    if options.handheld:
        handheld(options.handheld)


if __name__ == "__main__":
    main()
