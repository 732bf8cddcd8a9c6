from pulsecamp.validation.anatomy import accuracy_rows, scatter_rows
from pulsecamp.validation.lumen_errors import Estimate, Outcome


def outcome(lumen_mm, marked_mm=5.0, distension_mm=0.4):
    lumen = Estimate(lumen_mm, marked_mm, (lumen_mm - 0.5, lumen_mm + 0.5))
    return Outcome(lumen, Estimate(distension_mm, 0.4))


def test_each_figure_is_held_to_its_target():
    outcomes = [*[outcome(5.2)] * 7, outcome(5.55), outcome(3.4, distension_mm=0.37), None]
    assert [(row.ours, row.met) for row in accuracy_rows("lines", outcomes)] == [
        ("9 of 10 (90%)", True),
        ("-1.60; +0.20 mm", False),
        ("8 of 9 (89%)", True),
        ("8 of 9 (89%)", False),
        ("7 of 9 (78%), median width 1 mm", False),
        ("no range given", False),
    ]


def test_refusing_every_line_misses_the_target():
    assert [row.met for row in accuracy_rows("lines", [None, None])] == [False]


def test_scatter_is_within_each_artery_and_not_between_them():
    outcomes = [outcome(5, 5), outcome(6, 6), outcome(9, 8), outcome(10, 9), None, outcome(3)]
    errors, raw = scatter_rows("lines", "aabbbc", outcomes)
    assert (errors.ours, errors.met) == ("0.00 mm", True)
    assert (raw.ours, raw.met) == ("0.71 mm (0.71)", False)
