"""`pulsecamp reset-admin`"""

import typer

from pulsecamp.upkeep import DataDir, upkeep


def command(data_dir: DataDir = None) -> None:
    """Give the user 'admin' a new password, and enable them. Works while serving."""
    from backend.ground.settings import load_settings
    from backend.records.accounts.first_admin import reset_admin, sign_in_notice
    from backend.ways.backup.attaching import attached_sessions
    from backend.ways.backup.contents import plain_failures

    with (
        upkeep("Unless a password was shown, run it again."),
        plain_failures("Nothing was changed"),
        attached_sessions(load_settings(data_dir)) as sessions,
    ):
        with sessions.begin() as db:
            password = reset_admin(db)
        typer.echo(sign_in_notice(password))
