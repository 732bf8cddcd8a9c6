"""`pulsecamp probes`."""

from typing import Annotated

import typer

JSON_VERSION = 1

_NOTHING = (
    "No probe is attached. Plug one in with a USB cable that carries data, and run this again.\n"
    "To practise without one, start the agent with --probe simulator."
)


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
    udev_rule: Annotated[
        bool, typer.Option("--udev-rule", help="Print the rule that gives access on Linux.")
    ] = False,
) -> None:
    """List the attached probes, and what is wrong with each. No pulser is started."""
    import json
    from dataclasses import asdict

    from device_agent.probes import attached_probes
    from device_agent.probes.usb import UDEV_RULE
    from device_agent.scanners.kinds import SCANNER_KINDS

    if udev_rule:
        if as_json:
            raise typer.BadParameter("Give --json or --udev-rule, not both.")
        typer.echo(UDEV_RULE.read_text(encoding="utf-8"), nl=False)
        return
    attached = attached_probes()
    if as_json:
        listing = {"version": JSON_VERSION, "probes": [asdict(found) for found in attached]}
        typer.echo(json.dumps(listing, indent=2))
        return
    entries = [
        f"{found.description}\n  At: {found.where}\n  "
        + (f"Not ready: {found.problem}" if found.problem else f"Ready for --probe {found.kind}")
        for found in attached
    ]
    typer.echo("\n\n".join(entries) or _NOTHING)
    typer.echo(
        "\nAn ultrasound scanner is not found by looking. Start the agent with one of these:"
    )
    for entry in SCANNER_KINDS.values():
        problem = f". {entry.problem}" if entry.problem else ""
        typer.echo(f"  --probe {entry.usage:<21}{entry.purpose}{problem}")
