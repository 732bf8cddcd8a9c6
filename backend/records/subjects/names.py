"""Tell a person's own name from the titles around it, and from the relative named after it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from backend.records.subjects.spelling import MAX_WORDS, Word, split_words


def _spellings(text: str) -> frozenset[str]:
    return frozenset(word.spelt for word in split_words(text))


_TITLES = _spellings(
    "Mr Mrs Ms Miss Master Dr Prof Shri Sh Smt Shrimati Srimati Shreemati Sushri Kum Km Thiru "
    "Thirumathi Tmt Selvi Late Haji Janab Pt श्रीमती सुश्री डॉ स्व திரு திருமதி செல்வி"
)
# They lead a name as a title does, but are a name elsewhere: Kumari Asha, Sri Devi.
_LEADING = _spellings("Kumari Sri Shree कुमारी कु")
# Courtesy names, which one list writes and the next leaves out.
_TRAILING = _spellings(
    "Devi Bai Ben Behn Bhai Begum Begam Bibi Bano Banu Khatun Khatoon Ammal Ji "
    "देवी बाई बेन बेगम बीबी बानो खातून जी தேவி அம்மாள் பேகம்"
)
_MUHAMMAD = re.compile("m(?:oh|h)?d|m[ou]h[ae]m+[aeu]?(?:d|th)[au]?|mukam+at[au]")
_MUHAMMAD_SHORT = _spellings("Mo Moh मो मोह")
[_MUHAMMAD_WORD] = split_words("Mohammad")

_RELATION = re.compile(
    r"""(?<![^\s,.(\[-])(?:
        [swdch]\s*[/\\]\s*[o0] | (?:son|wife|daughter|husband|care)\s+of
        | पुत्री | पुत्र | सुपुत्री | सुपुत्र | पत्नी | पति | पिता | [கத]\s*[/.]\s*பெ
    )(?![^\s,.:-])""",
    re.IGNORECASE | re.VERBOSE,
)
# S.O. could be initials, so it counts only between two whole names.
_DOTTED_RELATION = re.compile(r"(?<=\w\w)[\s,]+[swd]\.o\.?\s+(?=\w\w)", re.IGNORECASE)


@dataclass(frozen=True)
class Name:
    """Smt. Sita Devi W/o Ram has the `own` word Sita, the `full` Sita Devi, and the `relative` Ram.

    `relation` is `w` for a husband, `f` for a parent, and empty if it is unknown. Someone
    `unnamed` is known only by a relative, as in "W/o Ram", whose words then stand for theirs.
    """

    own: tuple[Word, ...]
    full: tuple[Word, ...]
    relative: tuple[Word, ...] = ()
    relation: str = ""
    unnamed: bool = False

    @property
    def forms(self) -> tuple[tuple[Word, ...], ...]:
        """With and without courtesy names, since Sitadevi is written as one word too."""
        return (self.own,) if self.own == self.full else (self.own, self.full)


@lru_cache(maxsize=50_000)
def read_name(text: str) -> Name:
    text = unicodedata.normalize("NFKC", text)
    mark = _RELATION.search(text) or _DOTTED_RELATION.search(text)
    if mark and (full := _untitled(text[: mark.start()])):
        relative = _own(_untitled(_RELATION.split(text[mark.end() :])[0]))
        return Name(_own(full), full, relative, _relation(mark[0]))
    if mark:
        whole = _untitled(text[mark.end() :]) or _untitled(text)
        return Name(_own(whole), whole, relation=_relation(mark[0]), unnamed=True)
    full = _untitled(text)
    return Name(_own(full), full)


def own_words(text: str) -> tuple[Word, ...]:
    """The words that tell this person from others."""
    return read_name(text).own


def _relation(mark: str) -> str:
    mark = mark.strip(" ,").lower()
    if mark.startswith(("w", "पत", "க")):
        return "w"
    return "" if mark.startswith(("c", "h")) else "f"


def _untitled(text: str) -> tuple[Word, ...]:
    """A title that is all there is stays, as in Selvi or K. Selvi."""
    words = list(split_words(text))
    while words and words[0].spelt in _TITLES | _LEADING and _names_someone(words[1:]):
        words.pop(0)
    if len(words) > 1 and words[0].spelt in _MUHAMMAD_SHORT:
        words[0] = _MUHAMMAD_WORD
    return tuple(_MUHAMMAD_WORD if _MUHAMMAD.fullmatch(w.spelt) else w for w in words[:MAX_WORDS])


def _own(full: tuple[Word, ...]) -> tuple[Word, ...]:
    own = [word for word in full[1:] if word.spelt not in _TRAILING]
    own = [*full[:1], *own] if full[:1] != (_MUHAMMAD_WORD,) else own
    return tuple(own) if _names_someone(own) else full


def _names_someone(words: list[Word]) -> bool:
    return any(not word.is_initial and word.spelt not in _TRAILING for word in words)
