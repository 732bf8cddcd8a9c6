import pytest

# Each label that is written for an upright axis, with how far it is from its value.
_LABELS = """async (given) => {
  const { drawAxes } = await import("/static/js/axes.js");
  const pen = document.createElement("canvas").getContext("2d");
  const written = [];
  pen.fillText = (text) => text && written.push([text, pen.getTransform().f]);
  const plain = { title: "", names: [], range: [0, 1] };
  const sheet = { pen, width: 500, height: 244 };
  const { y } = drawAxes(sheet, { ...plain, names: [""] }, { ...plain, ...given });
  return written.map(([text, at]) => [text, at - y(Number(text))]);
}"""


def test_ticks_are_round_and_stand_at_their_values(url, tablets):
    """The axis is 200 px tall, and its labels stand at least 30 px apart."""
    page = tablets(url).page
    page.goto("/")
    for axis, expected in [
        ({"range": [0, 112]}, "0 20 40 60 80 100"),
        ({"range": [5.95, 6.55]}, "6 6.1 6.2 6.3 6.4 6.5"),
        ({"range": [-0.6, 0.9]}, "-0.5 -0.25 0 0.25 0.5 0.75"),
        ({"range": [0, 2.24], "whole": True}, "0 1 2"),
        ({"range": [0, 15], "whole": True}, "0 5 10 15"),
        ({"range": [0, 0.3]}, "0 0.05 0.1 0.15 0.2 0.25 0.3"),
    ]:
        texts, misses_px = zip(*page.evaluate(_LABELS, axis), strict=True)
        assert " ".join(texts) == expected
        assert misses_px == pytest.approx([0] * len(texts), abs=0.51)
