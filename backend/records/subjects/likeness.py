"""How alike two names are, from 0 to 100, whatever the order of their words."""

from functools import lru_cache

from rapidfuzz.distance import OSA

from backend.records.subjects.names import read_name
from backend.records.subjects.spelling import Word, run_together, words_of

# The scores order the kinds of match; they are not probabilities.
_SAME_SPELLING = 100
SAME_SOUND = 96
_BEGUN = 86
_ONE_SLIP = 84
_SAME_CONSONANTS = 80
_INITIAL = 78
_ALIKE = 75
_WORD_LEFT_OVER = 2
_WORD_NOT_FOUND = 20

# In shorter words one letter, or the vowels, make another name: Ram and Raj, Mani and Meena.
_MIN_SLIP_CHARS = 4
_MIN_CONSONANTS = 3


@lru_cache(maxsize=200_000)
def name_likeness(one: str, other: str) -> float:
    """0 unless each word of the shorter name is like one of the longer.

    Titles and a relative's name are no part of a name: see `relatives_differ`.
    """
    first, second = read_name(one), read_name(other)
    if first.unnamed != second.unnamed:
        return 0
    joined = (_as_one_word(a, b) for a in first.forms for b in second.forms)
    # A courtesy name may be left out or changed, but does not stand for a family name.
    own = _words_likeness(first.own, second.own) if len(first.own) == len(second.own) else 0
    full = _words_likeness(first.full, second.full) if _words_likeness(first.own, second.own) else 0
    return max(own or full, *joined)


def relatives_differ(one: str, other: str) -> bool:
    """Whether both name a husband, or both a parent, and not the same one."""
    first, second = read_name(one), read_name(other)
    comparable = first.relation and first.relation == second.relation
    named = first.relative and second.relative
    return bool(comparable and named and not _words_likeness(first.relative, second.relative))


def _words_likeness(one: tuple[Word, ...], other: tuple[Word, ...]) -> float:
    shorter, longer = sorted((one, other), key=len)
    scores = _pair_off(shorter, longer, begun=False)
    whole = _mean(scores, len(longer)) if all(scores) else 0
    return max(whole, _as_one_word(shorter, longer))


def search_likeness(typed: str, name: str, place: str | None) -> float:
    """Typed words may be only begun, and may be of the place or of a relative.

    One may be more than the name has. Someone found only by a relative's name ranks below them.
    """
    asked, held, places = read_name(typed), read_name(name), words_of(place or "")
    own = max(_typed_likeness(words, held.full, places) for words in asked.forms)
    if asked.own != asked.full and not _typed_likeness(asked.full, held.full, places):
        own -= _WORD_LEFT_OVER
    if own > 0:
        return own - _WORD_NOT_FOUND * relatives_differ(typed, name)
    # What was taken for a title may be the start of a name: Sh, for Sharma.
    written = _typed_likeness(words_of(typed), words_of(name), held.relative + places)
    longer = name_likeness(typed, name) if len(asked.own) <= len(held.own) + 1 else 0
    return max(max(written, longer) - _WORD_NOT_FOUND, 0)


def _typed_likeness(
    asked: tuple[Word, ...], named: tuple[Word, ...], others: tuple[Word, ...]
) -> float:
    scores = _pair_off(asked, named + others, begun=True)
    if all(scores):
        return max(_mean(scores, len(named)), _as_one_word(asked, named))
    return _as_one_word(asked, named)


def _mean(scores: list[float], words: int) -> float:
    if not scores or all(score == _INITIAL for score in scores):
        return 0
    return sum(scores) / len(scores) - _WORD_LEFT_OVER * max(words - len(scores), 0)


def _as_one_word(one: tuple[Word, ...], other: tuple[Word, ...]) -> float:
    if not one or not other or len(one) == len(other):
        return 0
    joined, other_joined = run_together(one), run_together(other)
    if joined.skeleton != other_joined.skeleton and not _one_slip(joined, other_joined):
        return 0
    return min(_word_likeness(joined, other_joined, begun=False), SAME_SOUND)


def _pair_off(asked: tuple[Word, ...], held: tuple[Word, ...], *, begun: bool) -> list[float]:
    """Each asked word's score against a held word of its own. The best pairs are made first."""
    pairs = [
        (_word_likeness(word, other, begun=begun), i, j)
        for i, word in enumerate(asked)
        for j, other in enumerate(held)
    ]
    scores, taken = [0.0] * len(asked), set()
    for score, i, j in sorted(pairs, reverse=True):
        if score and not scores[i] and j not in taken:
            scores[i] = score
            taken.add(j)
    return scores


def _one_slip(word: Word, other: Word) -> bool:
    return OSA.distance(word.spelt, other.spelt, score_cutoff=1) == 1


def _word_likeness(word: Word, other: Word, *, begun: bool) -> float:
    if word.spelt == other.spelt:
        return _SAME_SPELLING
    if word.spelt.isdigit() or other.spelt.isdigit():
        return 0
    if begun and other.spelt.startswith(word.spelt):
        return _BEGUN if word.sound != other.sound else SAME_SOUND
    if word.is_initial or other.is_initial:
        return _INITIAL if word.spelt[0] == other.spelt[0] else 0
    if word.sound == other.sound:
        return SAME_SOUND
    long_enough = max(len(word.spelt), len(other.spelt)) >= _MIN_SLIP_CHARS
    slipped = long_enough and _one_slip(word, other)
    if not begun and word.sound[0] != other.sound[0] and len(word.spelt) == len(other.spelt):
        # Sita, Gita and Rita are three names.
        slipped = slipped and len(word.spelt) > _MIN_SLIP_CHARS
    skeletal = word.skeleton == other.skeleton and len(word.skeleton) >= _MIN_CONSONANTS
    score = max(
        SAME_SOUND * OSA.normalized_similarity(word.sound, other.sound),
        _BEGUN * (begun and other.sound.startswith(word.sound)),
        _ONE_SLIP * slipped,
        _SAME_CONSONANTS * skeletal,
    )
    return score if score >= _ALIKE else 0
