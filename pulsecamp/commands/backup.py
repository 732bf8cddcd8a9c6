"""`pulsecamp backup`"""

from pathlib import Path
from typing import Annotated

import typer

from pulsecamp.upkeep import DataDir, PassphraseFile, ask_passphrase, upkeep


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write.")],
    data_dir: DataDir = None,
    encrypt: Annotated[
        bool, typer.Option("--encrypt", help="Ask for a passphrase, unless one is set.")
    ] = False,
    passphrase_file: PassphraseFile = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Write all records to one file, also while serving.

    PULSECAMP_BACKUP_PASSPHRASE, if it is set, encrypts the file.
    """
    from rich.filesize import decimal

    from backend.ground.settings import load_settings
    from backend.ways.backup.archive import BackupError
    from backend.ways.backup.attaching import attached
    from backend.ways.backup.settings import load_backup_settings
    from backend.ways.backup.writing import audit_backup, write_backup

    with upkeep("A backup that has not finished leaves no file."):
        passphrase = load_backup_settings(passphrase_file).secret()
        if encrypt and not passphrase:
            passphrase = ask_passphrase(twice=True)
        settings = load_settings(data_dir)
        state = "encrypted" if passphrase else "not encrypted"
        with attached(settings) as url:
            manifest = write_backup(url, file, passphrase, overwrite=overwrite)
            size = decimal(file.stat().st_size)
            typer.echo(f"Backed up {settings.place} to {file} ({size}, {state}).")
            try:
                audit_backup(url, manifest, encrypted=bool(passphrase))
            except BackupError as error:
                # A database that is full or read-only is the one most in need of a backup.
                typer.echo(str(error), err=True)
