"""Fit the network that places a wall's borders, or try it on arteries that it was not fitted to."""

import argparse
import json
from pathlib import Path

import numpy as np

from pulsewave.bmode.borders import WEIGHTS
from pulsewave.echo.scoring import Scorer
from tools.border_fit.lessons import drawn_lessons, marked_lessons
from tools.border_fit.pictures import read_pictures
from tools.border_fit.trial import Miss, misses, table
from tools.wall_fit.network import fit

_LOOKS_A_PICTURE = 36
_DRAWN_WALLS = 500
_HIDDEN = (48, 24)
_ROUNDS = 12
_FOLDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.border_fit", description=__doc__)
    parser.add_argument("pictures", type=Path, help="the folder carotid-pictures")
    parser.add_argument("--trial", action="store_true", help="print held-out errors; write nothing")
    arguments = parser.parse_args()
    if not (arguments.pictures / "marks.json").is_file():
        parser.error(f"{arguments.pictures} holds no marks.json")
    pictures = read_pictures(arguments.pictures)
    rng = np.random.default_rng(0)
    marked = [(one.artery, list(marked_lessons(one, _LOOKS_A_PICTURE, rng))) for one in pictures]
    drawn = list(drawn_lessons(_DRAWN_WALLS, rng))

    def fitted_without(arteries: list[str]) -> Scorer:
        kept = [one for artery, lessons in marked if artery not in arteries for one in lessons]
        return fit(kept + drawn, _HIDDEN, _ROUNDS, choice=False)

    if not arguments.trial:
        layers = [layer.astype(float).round(4).tolist() for layer in fitted_without([]).layers]
        WEIGHTS.write_text(json.dumps(layers, separators=(",", ":")) + "\n")
        return
    found: list[Miss] = []
    for fold in range(_FOLDS):
        held_out = sorted({one.artery for one in pictures})[fold::_FOLDS]
        scorer = fitted_without(held_out)
        found += [
            miss for one in pictures if one.artery in held_out for miss in misses(one, scorer)
        ]
    print(*table(found), sep="\n")


if __name__ == "__main__":
    main()
