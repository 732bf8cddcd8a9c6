"""A container's health check: `python -m backend.health PORT` exits with 0 or 1."""

import sys

import httpx

from backend.ground.settings import load_settings

_TIMEOUT_S = 15


def main(port: str) -> str | None:
    """What is wrong, if anything."""
    url = f"{load_settings().scheme}://127.0.0.1:{port}/healthz"
    try:
        # A site's certificate does not name the loopback address, and nothing secret is sent.
        status = httpx.get(url, verify=False, trust_env=False, timeout=_TIMEOUT_S).status_code
    except httpx.TransportError as error:
        return f"{url} does not answer ({type(error).__name__})."
    return None if status == httpx.codes.OK else f"{url} answers {status}."


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
