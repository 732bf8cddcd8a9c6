"""Reduce a name to how it sounds, so that its spellings in Latin and Indic scripts meet.

Tamil writes k, g and h, t and d, p and b, and s, ch and j alike, so all are reduced that far.
Other scripts are left as they are.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from backend.ground.inputs import ascii_digits

# Enough to tell people apart, and a bound on the keys that one name makes.
MAX_WORDS = 5
_MAX_WORD_CHARS = 30

_INDIC = re.compile("[\u0900-\u0d7f]")
_INDIC_PART = re.compile(r"\w+ (LETTER|VOWEL SIGN|SIGN) (?:.+ )?(\w+)")
_INDIC_VOWELS = {"EE": "e", "OO": "o", "R": "ri", "RR": "ri", "L": "li", "LL": "li"}
_INDIC_CONSONANTS = {"CA": "ch", "CHA": "ch", "NGA": "n", "NYA": "n", "LLLA": "l"}
_INHERENT = "A"

# In order: each rule sees what the earlier ones left.
_SOUND_RULES = [
    (re.compile(pattern), sound)
    for pattern, sound in [
        ("x|t+ch", "ks"),
        ("zh", "l"),
        ("ch", "s"),
        ("c(?![eiy])|q|g", "k"),
        ("[cjz]", "s"),
        ("d", "t"),
        ("[bf]", "p"),
        ("(?<=[kstp])h+", ""),
        ("(?<=[aeiou])h(?=[aeiou])", "k"),
        ("(?<=[ao])w(?![aeiou])", "u"),
        ("w", "v"),
        ("ee|y(?![aeiou])", "i"),
        ("oo", "u"),
        ("ou", "au"),
        ("iy", "y"),
        ("m(?=p)", "n"),
        (r"(\D)\1+", r"\1"),
        ("(?<=..)(ah?|h)$", ""),
    ]
]


@dataclass(frozen=True)
class Word:
    """Lakshmi is `spelt` lakshmi, has the `sound` laksmi, and the `skeleton` lksm."""

    spelt: str
    sound: str
    skeleton: str

    @property
    def is_initial(self) -> bool:
        return len(self.spelt) == 1 and self.spelt.isascii() and self.spelt.isalpha()


@lru_cache(maxsize=50_000)
def words_of(text: str) -> tuple[Word, ...]:
    """The first few words, as written. For a person's name, see `read_name`."""
    return split_words(text)[:MAX_WORDS]


def split_words(text: str) -> tuple[Word, ...]:
    """Split by Unicode category: a regular expression's `\\w` cuts Indic words at their vowels."""
    folded = unicodedata.normalize("NFKD", ascii_digits(text)).casefold()
    plain = re.sub("[\u0300-\u036f\u200c\u200d]", "", folded)
    spaced = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in plain)
    spellings = filter(None, map(_in_latin, spaced.split()))
    return tuple(_word(spelt[:_MAX_WORD_CHARS]) for spelt in spellings)


def run_together(words: tuple[Word, ...]) -> Word:
    """Ram Kumar as Ramkumar."""
    return _word("".join(word.spelt for word in words)[: 2 * _MAX_WORD_CHARS])


@lru_cache(maxsize=50_000)
def _word(spelt: str) -> Word:
    sound = spelt
    for pattern, replacement in _SOUND_RULES:
        sound = pattern.sub(replacement, sound)
    opening = "a" if sound[0] in "aeiou" else sound[0]
    return Word(spelt, sound, opening + re.sub("[aeiouy]", "", sound[1:]))


def _in_latin(word: str) -> str:
    if not _INDIC.search(word):
        return word
    # A consonant brings an "a" along, unless a vowel sign or a virama follows it.
    latin = "".join(map(_letter_in_latin, word)).replace(f"{_INHERENT}\b", "")
    return latin.replace("\b", "").lower()


@cache
def _letter_in_latin(character: str) -> str:
    """Unicode's names spell out the letters of all nine Indic scripts in one scheme."""
    name = unicodedata.name(character, "")
    part = _INDIC_PART.fullmatch(name) if _INDIC.match(character) else None
    if part is None:
        return character
    kind, letter = part.groups()
    if kind == "SIGN":
        return {"VIRAMA": "\b", "ANUSVARA": "n", "CANDRABINDU": "n"}.get(letter, "")
    if kind == "VOWEL SIGN" or letter[0] in "AEIOU" or "VOCALIC" in name:
        return ("\b" if kind == "VOWEL SIGN" else "") + _INDIC_VOWELS.get(letter, letter.lower())
    if not letter.endswith("A"):
        return letter.lower()
    return _INDIC_CONSONANTS.get(letter, letter[:-1].lower()) + _INHERENT
