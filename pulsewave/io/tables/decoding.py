"""Which encoding a text file is in."""

import codecs
import re
import unicodedata
from itertools import pairwise

from pulsewave.errors import AmbiguityError, InputError, ReadError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The commonest first, as the first of those that give the same text is the one named.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1257", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]*")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_ORDINARY_SIGNS = "\xa0°±²³·€£§–—\u2018’“”…×µ"
_ONE_SCRIPT = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK"}
_WORDS_JUDGED = 2000
_MOST_ACCENTED = 0.8
_HEAD_BYTES = 4096


def find_encoding(data: bytes, encoding: str | None = None, *, ask: bool = True) -> str:
    """The codec for `data`, which may be only a file's start. A byte-order mark always wins.

    Where several code pages give different, likely text, it raises `AmbiguityError`. A caller that
    uses only numbers and ASCII names passes `ask=False`, and gets the commonest of them.
    """
    if encoding is not None:
        try:
            b"\0\0\0\0".decode(encoding, errors="replace")
        except (LookupError, ValueError):
            raise InputError(f"encoding must be such as utf-8, got {encoding!r}") from None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    found = marked or _wide(data[:_HEAD_BYTES]) or encoding
    head = data[:_HEAD_BYTES].decode(found or "latin-1", errors="replace")
    if len(_CONTROLS.findall(head)) > len(head) / 100:
        raise ReadError("it is neither a table nor a recording in a known format")
    if found:
        return found
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data if not ask else data + b"\n")
    except UnicodeDecodeError:
        return _code_page(data, ask)
    return "utf-8"


def decode(data: bytes, encoding: str | None = None, *, ask: bool = True) -> tuple[str, str]:
    """A whole file's text, and the codec that `find_encoding` chose."""
    codec = find_encoding(data, encoding, ask=ask)
    try:
        text = data.decode(codec, errors="strict" if ask else "replace")
    except UnicodeError as error:
        raise ReadError(f"it is damaged, or is not {codec} text") from error
    return text.lstrip("\ufeff").rstrip("\x1a\0"), codec


def _wide(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: digits and separators leave zeros in fixed places."""
    zeros = [head[at::4].count(0) / max(len(head) / 4, 1) for at in range(4)]
    if min(zeros[1:3]) > 0.5 and min(zeros[0], zeros[3]) < 0.1:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.1 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes, ask: bool) -> str:
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data)))
    if sum(map(_is_utf8, words)) >= len(words) / (2 if ask else 4):
        if not ask:
            return "utf-8"
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise ReadError(f"line {line} mixes UTF-8 with other bytes; save it again as UTF-8")
    readings: dict[str, str] = {}
    for page in _CODE_PAGES:
        try:
            readings.setdefault(b"\n".join(words).decode(page), page)
        except UnicodeDecodeError:
            continue
    likely = [text for text in readings if _is_likely(text.split("\n")[:_WORDS_JUDGED])]
    best = readings[(likely or list(readings))[0]]
    # Being the last one left is not enough for a rarer page: an odd name can rule out the true one.
    if not ask or (len(likely) == 1 and best == _CODE_PAGES[0]):
        return best
    others = [text for text in readings if text not in likely] if len(likely) < 2 else []
    offered = [text.split("\n") for text in (*likely, *others)]
    telling = [at for at, forms in enumerate(zip(*offered, strict=False)) if len(set(forms)) > 1]
    choices = {
        readings["\n".join(forms)]: ", ".join(forms[at][:20] for at in telling[:3])
        for forms in offered
    }
    raise AmbiguityError("it is not UTF-8, and does not say its code page", "encoding", choices)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")


def _is_likely(words: list[str]) -> bool:
    """Text in Latin letters has plain ones among its accented ones."""
    letters = [sign for word in words for sign in word if sign.isalpha()]
    accented = sum(not s.isascii() and unicodedata.name(s, "").startswith("LATIN") for s in letters)
    return accented <= max(_MOST_ACCENTED * len(letters), 2) and all(map(_is_word, words))


def _is_word(word: str) -> bool:
    """Whether it keeps to one script and has no stray sign or capital."""
    letters = [sign for sign in word if sign not in _ORDINARY_SIGNS]
    if any(unicodedata.category(sign)[0] not in "LM" for sign in letters):
        return False
    scripts = {unicodedata.name(sign, "?").split()[0] for sign in letters}
    if len({_ONE_SCRIPT.get(script, script) for script in scripts}) > 1:
        return False
    if re.search(r"[±²³£§×][^\W\d]", word):
        return False
    return not any(
        a.islower() and b.isupper() and not (a + b).isascii() and a != "µ"
        for a, b in pairwise(word)
    )
