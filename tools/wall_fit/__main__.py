"""Fit the echo tracker's weights. It takes about six minutes on two cores.

The pictures whose near wall people marked are left out, so that they can test the result.
"""

import argparse
import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from pulsecamp.validation.pictures import PictureLine, picture_lines
from pulsewave.echo.analytic import AnalyticFilter
from pulsewave.echo.edges import borders_from, features_together
from pulsewave.echo.scoring import WEIGHTS, Scorer
from pulsewave.echo.search import Found
from tools.wall_fit.lessons import border_lessons, pair_lesson
from tools.wall_fit.network import Lesson, fit
from tools.wall_fit.probes import through_a_real_probe
from tools.wall_fit.windows import FIRST_SEED, Window, draw_window

_LINES_PER_PICTURE = 14
# Wrong pairs far outnumber right ones. A first fit finds those worth learning from.
_FIRST_FIT_WINDOWS = 1500
_HARD_PAIRS, _OTHER_PAIRS = 90, 30


@cache
def fitted_pictures(data: Path) -> list[PictureLine]:
    lines = picture_lines(data, _LINES_PER_PICTURE)
    return [line for line in lines if not line.marked_by_people and "marks" not in line.doubt]


def window_of(seed: int, data: Path) -> Window:
    return through_a_real_probe(draw_window(seed, fitted_pictures(data)), seed)


def lessons_of(seed: int, data: Path) -> tuple[Lesson, list[Lesson]]:
    window = window_of(seed, data)
    analytic = AnalyticFilter(window.frames.format)
    lines = analytic.whole(window.frames.rf)
    pairs, lesson = pair_lesson(window, lines, analytic)
    right = np.flatnonzero(lesson.right[:-1, 0])
    if not len(right):
        return lesson, []
    chosen = np.random.default_rng(seed).choice(right)
    found = Found(int(pairs.near[chosen]), int(pairs.far[chosen]))
    return lesson, border_lessons(window, lines, found, analytic)


def fit_pairs(lessons: Sequence[Lesson]) -> None:
    lessons = [lesson for lesson in lessons if len(lesson.features)]
    first = fit(lessons[:_FIRST_FIT_WINDOWS], [24], 6, choice=True)
    rng = np.random.default_rng(0)
    hard = []
    for lesson in lessons:
        order = np.argsort(
            -first(lesson.features).max(axis=1) - 1e3 * lesson.right[:-1].max(axis=1)
        )
        kept = np.r_[order[:_HARD_PAIRS], rng.permutation(order[_HARD_PAIRS:])[:_OTHER_PAIRS]]
        hard.append(Lesson(lesson.features[kept], lesson.right[np.r_[kept, -1]]))
    save("pairs", fit(hard, [48, 24], 30, choice=True))


def fit_borders(vessels: Sequence[list[Lesson]]) -> None:
    walls = [lesson for lessons in vessels for lesson in lessons]
    save("borders", fit(walls, [64, 32], 28, choice=False))
    together = []
    for lessons in vessels:
        alone = [borders_from("borders", lesson.features) for lesson in lessons]
        together += [
            Lesson(features_together(lesson.features, own, other), lesson.right)
            for lesson, own, other in zip(lessons, alone, alone[::-1], strict=True)
        ]
    save("borders_together", fit(together, [24], 6, choice=False))


def save(name: str, scorer: Scorer) -> None:
    layers = [[[float(f"{weight:.4g}") for weight in row] for row in it] for it in scorer.layers]
    text = json.dumps(layers, separators=(",", ":")).replace("],", "],\n")
    (WEIGHTS / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds carotid-pictures")
    parser.add_argument("--windows", type=int, default=12_000)
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + options.windows)
    with ProcessPoolExecutor() as pool:
        lessons = list(pool.map(partial(lessons_of, data=options.data), seeds, chunksize=50))
    fit_pairs([pairs for pairs, _ in lessons])
    fit_borders([walls for _, walls in lessons])


if __name__ == "__main__":
    main()
