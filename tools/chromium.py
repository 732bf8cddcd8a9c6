"""Find a Chromium for the browser tests. Run as a script, get one if there is none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import Error, Playwright, sync_playwright

# The same engine with no window around it. It runs the journeys for a third less CPU time.
SHELL = "chromium-headless-shell"
PROGRAM_NAMES = (SHELL, "chromium", "chromium-browser", "google-chrome", "google-chrome-stable")

APT_INSTALL = ["install", "--yes", "--no-install-recommends"]
PACKAGE_COMMANDS = {
    "apt-get": (["update"], [*APT_INSTALL, SHELL], [*APT_INSTALL, "chromium"]),
    "dnf": (["install", "--assumeyes", "chromium"],),
    "pacman": (["--sync", "--noconfirm", "chromium"],),
    "zypper": (["--non-interactive", "install", "chromium"],),
}

DOWNLOAD_TIMEOUT_S = 600


def candidates(playwright: Playwright) -> list[str]:
    """The programs on PATH, and then Playwright's own download."""
    found = [*map(shutil.which, PROGRAM_NAMES), playwright.chromium.executable_path]
    return [path for path in found if path and Path(path).exists()]


def working_chromium(playwright: Playwright) -> str | None:
    """Each is tried, because Ubuntu's stub and a download without its libraries do not start."""
    for path in candidates(playwright):
        try:
            playwright.chromium.launch(executable_path=path).close()
        except Error:
            continue
        return path
    return None


def download() -> None:
    libraries = ["--with-deps"] if is_root() else []
    command = [sys.executable, "-m", "playwright", "install", "--no-shell", *libraries, "chromium"]
    try:
        subprocess.run(command, timeout=DOWNLOAD_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        print("Playwright's download of Chromium timed out.")


def install_package() -> None:
    manager = next(filter(shutil.which, PACKAGE_COMMANDS), None)
    if manager and is_root():
        for arguments in PACKAGE_COMMANDS[manager]:
            if shutil.which(SHELL):
                return
            subprocess.run(
                [manager, *arguments], env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
            )


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def main() -> None:
    with sync_playwright() as playwright:
        remedies = [download, install_package]
        while not (path := working_chromium(playwright)):
            if not remedies:
                sys.exit("The tests need Chromium. Install it, so that `chromium` is on PATH.")
            remedies.pop(0)()
    print(f"Chromium: {path}")


if __name__ == "__main__":
    main()
