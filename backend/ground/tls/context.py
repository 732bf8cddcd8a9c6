"""The server's side of TLS, with the local certificate or the site's own."""

import logging
import ssl
from contextlib import suppress
from pathlib import Path

from backend.ground.errors import StartupError
from backend.ground.settings import Settings
from backend.ground.tls.local import LocalTls

_log = logging.getLogger(__name__)


def server_context(settings: Settings, *_from_uvicorn: object) -> ssl.SSLContext:
    """Each new connection gets the certificate that is on disk, so a renewal needs no restart."""
    local = LocalTls.of(settings)
    certificate = local.server_file if local else settings.tls_certificate
    assert certificate
    files = (certificate, settings.tls_key or certificate)
    listening = current = _load(*files)
    loaded = _stamps(files)

    # OpenSSL calls this at every handshake, even for a client that names no server.
    def choose(connection: ssl.SSLSocket | ssl.SSLObject, _name: object, _: object) -> None:
        nonlocal current, loaded
        if loaded != (loaded := _stamps(files)):
            try:
                current = _load(*files)
            except StartupError as error:
                _log.warning("%s The earlier one stays in use.", error)
        connection.context = current

    listening.sni_callback = choose
    return listening


def _stamps(files: tuple[Path, Path]) -> list[tuple[int, int]]:
    with suppress(OSError):
        return [(found.st_ino, found.st_mtime_ns) for found in map(Path.stat, files)]
    return []


def _load(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # Without a password, OpenSSL would ask the terminal for one.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        unfit = "they must be a matching pair in PEM, with no passphrase"
        cause = unfit if isinstance(error, ssl.SSLError) else error.strerror
        raise StartupError(
            f"Cannot use the certificate {certificate} with the key in {key}: {cause}."
        ) from error
    return context
