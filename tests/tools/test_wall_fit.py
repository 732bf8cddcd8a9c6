import json

import numpy as np
import pytest

from pulsewave.echo.scoring import WEIGHTS, probabilities
from tests.outside_data import outside
from tools.wall_fit.__main__ import fitted_pictures, lessons_of
from tools.wall_fit.network import Lesson, fit
from tools.wall_fit.windows import FIRST_SEED


def test_fit_learns_a_rule_and_when_no_candidate_meets_it():
    def lesson(rng):
        features = rng.normal(size=(6, 3)).astype("f4")
        right = features[:, 0] - features[:, 1] > 1.5
        return Lesson(features, np.r_[right, not right.any()].astype("f4")[:, None])

    rng = np.random.default_rng(0)
    scorer = fit([lesson(rng) for _ in range(500)], [8], 120, choice=True)
    wrong, right = [0, 1, 0], [2, -1, 0]
    assert probabilities(scorer(np.array([wrong, right], "f4")), 0.0)[1] > 0.9
    assert probabilities(scorer(np.array([wrong, wrong], "f4")), 0.0).sum() < 0.1


def test_no_picture_that_people_marked_is_fitted_to():
    folder = outside("carotid-pictures")
    marks = json.loads((folder / "marks.json").read_text())
    fitted = {line.picture for line in fitted_pictures(folder.parent)}
    assert len(fitted) > 15
    assert not [name for name in fitted if "near_li" in marks[name]]


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 8))
def test_lessons_have_the_features_that_the_weights_expect(seed):
    pairs, walls = lessons_of(seed, outside("carotid-pictures").parent)
    for name, lesson in [("pairs", pairs), *(("borders", wall) for wall in walls)]:
        first_layer = json.loads((WEIGHTS / f"{name}.json").read_text())[0]
        assert lesson.features.shape[1] == len(first_layer) - 1
        assert np.isfinite(lesson.features).all()
