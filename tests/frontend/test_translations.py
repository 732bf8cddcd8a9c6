"""The catalogs are whole, and no text of a template escapes them."""

import re
from html.parser import HTMLParser

import pytest
from jinja2 import nodes

from frontend.environment import make_environment
from frontend.language import LOCALE_DIR, gettext, speaking
from tools.translations import TRANSLATED, as_po, extract, for_operators, read_catalog

SCRIPTS = {"hi": "[\u0900-\u097f]", "ta": "[\u0b80-\u0bff]"}
PLACEHOLDER = r"%\(\w+\)[a-z]|%%|\{[^}]*\}"
# Names and units, which are the same in every language.
UNTRANSLATED = (
    r"\b(PulseCamp|WHO|SHA|mmHg|kg|mm|cm|kPa|ms|Hz|hea|dat"
    r"|CSV|PDF|TXT|XLSX|LabChart|LVM|TDMS|EDF|ACQ|MATLAB|NPZ|WFDB|DICOM|MP4|MOV|AVI)\b"
)
# Attributes that a macro writes into a tag, and commands.
NOT_PROSE = r'[\w-]+="[^"]*"|pulsecamp [a-z].*'


@pytest.fixture(scope="module")
def template():
    return extract()


def forms(text):
    return [text] if isinstance(text, str) else list(text)


@pytest.mark.parametrize("language", TRANSLATED)
def test_all_that_an_operator_sees_is_translated_with_its_placeholders(template, language):
    catalog, missing = read_catalog(language), []
    for message in filter(for_operators, template):
        own = catalog.get(forms(message.id)[0])
        if not own or own.fuzzy or not all(forms(own.string)):
            missing.append(message.id)
            continue
        for english, words in zip(forms(message.id), forms(own.string), strict=True):
            assert sorted(re.findall(PLACEHOLDER, words)) == sorted(
                re.findall(PLACEHOLDER, english)
            )
            assert set(re.findall(r"\d+", english)) <= set(re.findall("[0-9]+", words)), english
            if re.search("[a-z]", re.sub(f"{PLACEHOLDER}|{UNTRANSLATED}", "", english)):
                assert re.search(SCRIPTS[language], words), english
    assert not missing, (
        f"Run `python -m tools.translations`, and fill in frontend/locale/{language}.po: {missing}"
    )


@pytest.mark.parametrize("language", TRANSLATED)
def test_catalog_says_who_made_it_and_is_written_back_unchanged(language):
    written = (LOCALE_DIR / f"{language}.po").read_bytes()
    assert b"Model-translated, and not yet checked by a speaker" in written
    assert as_po(read_catalog(language)) == written, "Run `python -m tools.translations`."


def test_template_holds_the_registrys_words_and_no_dates_or_line_numbers(template):
    assert "Peterson's modulus, ΔP·Dd / ΔD." in template
    assert for_operators(template["Stiffness index β"])
    assert not re.search(rb"-Date:|\.(py|html):\d", as_po(template))


@pytest.mark.parametrize(("language", "words"), [("hi", "तुरंत"), ("ta", "உடனே")])
def test_urgent_steps_say_at_once_and_the_lesser_does_not(language, words):
    with speaking(language):
        assert words in gettext("Go to a doctor now")
        assert words in gettext("Refer now")
        assert words not in gettext("See a doctor today")


class BareText(HTMLParser):
    """Gathers words that people read, unless they are code or are marked as English."""

    def __init__(self, source):
        super().__init__()
        self.found, self._exempt = [], None
        markup = make_environment().parse(source).find_all(nodes.TemplateData)
        self.feed(" ".join(piece.data for piece in markup))

    def handle_starttag(self, tag, attrs):
        if not self._exempt and (tag in ("code", "pre", "kbd") or ("lang", "en") in attrs):
            self._exempt = tag
        for name, value in attrs:
            if name in ("alt", "aria-label", "placeholder", "title"):
                self.handle_data(value or "")

    def handle_endtag(self, tag):
        if tag == self._exempt:
            self._exempt = None

    def handle_data(self, data):
        prose = re.sub(f"{NOT_PROSE}|{UNTRANSLATED}", "", data)
        if not self._exempt and re.search("[A-Za-z]{2}", prose):
            self.found.append(" ".join(data.split()))


def test_bare_text_is_told_from_translated_text():
    source = '<p title="Hint">{{ _("Fine") }} mmHg <b>Bare</b>{% trans %}Fine{% endtrans %}</p>'
    assert BareText(source).found == ["Hint", "Bare"]


def test_no_template_has_text_outside_gettext():
    environment = make_environment()
    bare = {
        name: found
        for name in environment.list_templates(["html"])
        if (found := BareText(environment.loader.get_source(environment, name)[0]).found)
    }
    assert bare == {}


def test_template_does_not_keep_its_first_readers_language():
    with speaking("hi"):
        page = make_environment().from_string('{{ "female" | term }} {{ "Yes" | translated }}')
        assert page.render() == "महिला हाँ"
    assert page.render() == "Female Yes"
