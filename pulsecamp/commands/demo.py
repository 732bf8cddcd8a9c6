"""`pulsecamp demo`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Where the demo keeps its records.", show_default="the user's data"),
    ] = None,
) -> None:
    """Try PulseCamp on this computer, with a simulated probe and a made-up training camp."""
    import platformdirs

    from backend.startup import loading_modules

    with loading_modules():
        from backend.ground.errors import StartupError
        from device_agent.errors import AgentError
        from pulsecamp.demo.launch import run_demo

    data_dir = data_dir or platformdirs.user_data_path("pulsecamp", appauthor=False) / "demo"
    try:
        run_demo(port, data_dir.expanduser().resolve(), typer.echo)
    except (StartupError, AgentError, OSError) as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from None
