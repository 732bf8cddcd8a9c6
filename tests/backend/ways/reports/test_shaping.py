"""The Unicode Standard says in what order the signs are drawn. FreeType draws that, unshaped."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont, ImageOps

from backend.ways.reports.report import make_report
from frontend.fonts import noto_dir
from tests.paper import DOTS_PER_INCH, only_page

NAME_POINTS = 15


@pytest.fixture
def printed(records):
    def ink_of(name):
        session = records.visit()
        session.subject.name = name
        _, pdf = make_report(records.db, session.id, by=records.users["physician"])
        ink = ImageOps.invert(only_page(pdf).picture)
        inked = np.asarray(ink).any(axis=1)
        # The name is the third band of ink, after the title and its rule.
        top, bottom = np.flatnonzero(np.diff(inked))[4:6] + 1
        band = ink.crop((0, top, ink.width, bottom))
        return band.crop(band.getbbox())

    return ink_of


def unshaped(script, letters):
    path, size = noto_dir() / f"NotoSans{script}[wght].ttf", NAME_POINTS * DOTS_PER_INCH / 72
    font = ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
    font.set_variation_by_axes([700])
    ink = Image.new("L", (400, 150))
    ImageDraw.Draw(ink).text((40, 40), letters, 255, font)
    return ink.crop(ink.getbbox())


def likeness(*inks):
    return np.corrcoef([np.asarray(ink.resize((32, 12))).ravel() for ink in inks])[0, 1]


@pytest.mark.parametrize(
    ("script", "typed", "drawn"),
    [
        ("Tamil", "\u0b95\u0bca", "\u0bc6\u0b95\u0bbe"),  # KA + O: the sign splits round KA.
        ("Devanagari", "\u0915\u093f", "\u093f\u0915"),  # KA + I: the sign comes first.
    ],
)
def test_vowel_sign_is_drawn_before_its_consonant(printed, script, typed, drawn):
    name = printed(typed)
    assert likeness(name, unshaped(script, drawn)) > 0.8 > likeness(name, unshaped(script, typed))


def test_conjunct_is_one_letter_and_not_two(printed):
    kssa = "\u0915\u094d\u0937"
    assert printed(kssa).width < 0.75 * unshaped("Devanagari", kssa).width
