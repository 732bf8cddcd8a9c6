"""The backup file: a header, then frames that are each compressed and sealed.

A seal covers the header and the frame's place, and the last frame says that it is the last, so no
part can be changed, moved or cut off unnoticed. docs/backup.md gives the layout.
"""

import hashlib
import secrets
import struct
import unicodedata
import zlib
from collections.abc import Iterator
from enum import IntEnum
from itertools import count
from typing import IO

from argon2.exceptions import HashingError
from argon2.low_level import Type, hash_secret_raw
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from backend.ground.errors import StartupError

FORMAT_VERSION = 1
FRAME_BYTES = 1024 * 1024

_MAGIC = b"PulseCamp backup"
_START = struct.Struct(">16sH")
# Argon2id's passes, memory in KiB and lanes, which are zero with no passphrase, and the salt.
_KEYING = struct.Struct(">III16s")
_LENGTH = struct.Struct(">I")
_DIGEST_BYTES = 32
# RFC 9106's choice for a machine with little memory.
_COST = (3, 64 * 1024, 4)
# A file must not be able to ask for more than a laptop can give.
_MAX_COST = (10, 1024 * 1024, 16)
# Room for what does not compress, and the seal.
_MAX_SEALED_BYTES = FRAME_BYTES + 4096

_DAMAGED = "The backup is damaged or has been altered."


class BackupError(StartupError):
    """A backup cannot be made or restored."""


class Kind(IntEnum):
    OPENING = 0
    MANIFEST = 1
    ROWS = 2
    TABLE_END = 3
    END = 4


class _Seals:
    """AES-256-GCM under a key of this file's own, or with no passphrase SHA-256."""

    def __init__(self, header: bytes, passphrase: str | None) -> None:
        *cost, salt = _KEYING.unpack(header[_START.size :])
        self._header, self._places = header, count()
        self._cipher = AESGCM(_key(passphrase, salt, *cost)) if passphrase else None

    def seal(self, plain: bytes) -> bytes:
        place = next(self._places).to_bytes(12)
        if self._cipher:
            return self._cipher.encrypt(place, plain, self._header)
        return plain + _digest(self._header + place + plain)

    def unseal(self, sealed: bytes) -> bytes | None:
        place = next(self._places).to_bytes(12)
        if self._cipher:
            try:
                return self._cipher.decrypt(place, sealed, self._header)
            except InvalidTag:
                return None
        plain, digest = sealed[:-_DIGEST_BYTES], sealed[-_DIGEST_BYTES:]
        return plain if digest == _digest(self._header + place + plain) else None


class Writer:
    """The file is whole once a frame of the kind `END` is written."""

    def __init__(self, file: IO[bytes], passphrase: str | None) -> None:
        cost = _COST if passphrase else (0, 0, 0)
        header = _START.pack(_MAGIC, FORMAT_VERSION) + _KEYING.pack(*cost, secrets.token_bytes(16))
        self._file, self._seals = file, _Seals(header, passphrase)
        file.write(header + _digest(header))
        self.write(Kind.OPENING)

    def write(self, kind: Kind, content: bytes = b"") -> None:
        """`content` has at most `FRAME_BYTES`."""
        sealed = self._seals.seal(bytes([kind]) + zlib.compress(content, 1))
        self._file.write(_LENGTH.pack(len(sealed)) + sealed)


def is_encrypted(file: IO[bytes]) -> bool:
    return any(_cost(_read_header(file)))


def read_frames(file: IO[bytes], passphrase: str | None) -> Iterator[tuple[Kind, bytes]]:
    """All but the opening and the end. Each is checked before it is given."""
    header = _read_header(file)
    encrypted = any(_cost(header))
    if encrypted and not passphrase:
        raise BackupError("The backup is encrypted, and no passphrase was given.")
    seals = _Seals(header, passphrase if encrypted else None)
    if seals.unseal(_read_sealed(file)) is None:
        raise BackupError("The passphrase is wrong." if encrypted else _DAMAGED)
    while True:
        kind, content = _unpack(seals.unseal(_read_sealed(file)))
        if kind is Kind.END:
            break
        yield kind, content
    if file.read(1):
        raise BackupError(_DAMAGED)


def _read_header(file: IO[bytes]) -> bytes:
    file.seek(0)
    if not _MAGIC.startswith(file.read(len(_MAGIC))):
        raise BackupError("This is not a PulseCamp backup.")
    file.seek(0)
    start = _read(file, _START.size)
    _, version = _START.unpack(start)
    if version > FORMAT_VERSION:
        raise BackupError(
            f"The backup has format {version}, from a newer PulseCamp. Upgrade to restore it."
        )
    header = start + _read(file, _KEYING.size)
    if _read(file, _DIGEST_BYTES) != _digest(header):
        raise BackupError(_DAMAGED)
    if any(asked > most for asked, most in zip(_cost(header), _MAX_COST, strict=True)):
        raise BackupError("The backup's key would take too much time or memory to derive.")
    return header


def _cost(header: bytes) -> tuple[int, ...]:
    return _KEYING.unpack(header[_START.size :])[:3]


def _read(file: IO[bytes], size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise BackupError("The backup is truncated: it ends before it is complete.")
    return content


def _read_sealed(file: IO[bytes]) -> bytes:
    (size,) = _LENGTH.unpack(_read(file, _LENGTH.size))
    if size > _MAX_SEALED_BYTES:
        raise BackupError(_DAMAGED)
    return _read(file, size)


def _unpack(plain: bytes | None) -> tuple[Kind, bytes]:
    if not plain:
        raise BackupError(_DAMAGED)
    inflater = zlib.decompressobj()
    try:
        kind, content = Kind(plain[0]), inflater.decompress(plain[1:], FRAME_BYTES + 1)
    except (ValueError, zlib.error) as error:
        raise BackupError(_DAMAGED) from error
    if not inflater.eof:
        raise BackupError(_DAMAGED)
    return kind, content


def _key(passphrase: str, salt: bytes, passes: int, memory_kib: int, lanes: int) -> bytes:
    # Two keyboards may spell one Tamil or accented letter in different code points.
    secret = unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")
    try:
        return hash_secret_raw(secret, salt, passes, memory_kib, lanes, 32, Type.ID)
    except HashingError as error:
        raise BackupError(f"The backup's key cannot be derived: {error}.") from error


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
