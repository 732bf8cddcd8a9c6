"""Subject codes, such as KDMRTX-0042-39: installation, serial number, check digits.

The check digits are ISO 7064 MOD 97-10 over letters and digits, as in an IBAN. They catch every
wrong letter or digit, and every swap of neighbouring digits.
"""

import re

_CODE = re.compile(r"([A-Z]{6})([0-9]{4,12})([0-9]{2})")


def make_code(prefix: str, serial: int) -> str:
    number = int("".join(str(int(character, 36)) for character in f"{prefix}{serial:04d}"))
    return f"{prefix}-{serial:04d}-{98 - number * 100 % 97:02d}"


def as_code(text: str) -> str | None:
    """The text written as a code, however it was spaced or cased, if it has a code's shape."""
    match = _CODE.fullmatch(re.sub(r"[\s-]", "", text.upper()))
    return "-".join(match.groups()) if match else None


def checks_out(code: str) -> bool:
    prefix, serial, _ = code.split("-")
    return code == make_code(prefix, int(serial))
