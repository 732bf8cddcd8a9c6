"""Install the project into a virtual environment, making that first if need be.

Usage: python tools/environment.py FOLDER REQUIREMENT [PIP_OPTION...]
"""

import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
CONSTRAINTS = "constraints.txt"
# It installs the project in half the time of the pip that comes with Python 3.11.
QUICKER_PIP = "pip~=26.3"


def succeeds(*command: object) -> bool:
    try:
        return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0
    except OSError:
        return False


def main(folder: Path, requirement: str, *options: str) -> None:
    python = folder / "bin" / "python"
    if not succeeds(python, "-m", "pip", "--version"):
        if sys.version_info < OLDEST_PYTHON:
            found = sys.version.split()[0]
            sys.exit(
                f"PulseCamp needs Python 3.11 or newer, not {found}. Try: make PYTHON=python3.11"
            )
        # Where Debian's python3-venv is missing, this exits and names the package.
        venv.create(folder, with_pip=True, symlinks=True)
        # If this fails, the older pip serves as well.
        succeeds(python, "-m", "pip", "install", "--no-compile", "--retries=0", QUICKER_PIP)
    print(f"Installing PulseCamp and its dependencies into {folder}.", flush=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", *options]
    # A newer Python may have no wheels of the pinned versions, so it takes the newest.
    if succeeds(python, "-c", f"import sys; assert sys.version_info[:2] == {OLDEST_PYTHON}"):
        install += ["--constraint", CONSTRAINTS]
    sys.exit(subprocess.run([str(python), *install, "--editable", requirement]).returncode)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
