"""`pulsecamp inspect`: what a file holds, and how to analyse it."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pulsecamp.terminal import option, plain_table, print_json, refusal, show

if TYPE_CHECKING:
    from pulsewave.errors import AmbiguityError
    from pulsewave.io.contents import Channel, Choices, ClipFacts, Contents

_VERSION = 1
_COMMENTS_SHOWN = 10


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Any file that analyze takes.", readable=False)
    ],
    time_unit: Annotated[str | None, option("--time-unit", "UNIT", "As for analyze.")] = None,
    decimal: Annotated[str | None, option("--decimal", "MARK", "As for analyze.")] = None,
    encoding: Annotated[str | None, option("--encoding", "NAME", "As for analyze.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """List a file's blocks, channels, units and rates, and the options that analyze needs.

    Exit 0: the file was read, with or without a pulse. 2: an unreadable file or a wrong call.
    """
    import pulsewave
    from pulsewave.io.contents import Choices

    try:
        contents = pulsewave.inspect(file, time_unit=time_unit, encoding=encoding, decimal=decimal)
        choices = Choices(time_unit=time_unit, encoding=encoding, decimal=decimal)
        listing = _listing(file, contents, choices)
    except pulsewave.PulsewaveError as error:
        raise refusal(error) from None
    if as_json:
        print_json(listing)
        return
    show(_printable(f"{file}: {listing['format']}"), *_comments(listing["comments"]))
    for block in listing["blocks"]:
        _show_block(file, block, len(listing["blocks"]))
    if contents.clip is not None:
        show(*_clip_lines(file, contents.clip))


def _clip_lines(file: Path, clip: "ClipFacts") -> list[str]:
    call = shlex.join(["pulsecamp", "analyze", str(file)])
    rate, scale = "not stated", clip.no_scale
    if clip.rate_hz:
        rate = f"{clip.rate_hz:.4g} frames/s, for {clip.frames / clip.rate_hz:.3g} s"
    else:
        call += " --rate-hz ..."
    if clip.mm_per_px:
        scale = "a pixel is {:.4g} mm high and {:.4g} mm wide".format(*clip.mm_per_px)
    else:
        call += " --mm-per-px ..."
    step = f"Run: {call}"
    if clip.frames == 1 or clip.of_heart:
        cause = "it is a still picture" if clip.frames == 1 else "its header says it shows a heart"
        step = f"Cannot be analysed: {cause}."
    return [
        f"Scanner: {clip.scanner}",
        f"Frames: {clip.frames}, of {clip.columns} × {clip.rows} pixels",
        f"Rate: {rate}",
        f"Scale: {scale}",
        _printable(step),
    ]


def _listing(file: Path, contents: "Contents", choices: "Choices") -> dict[str, Any]:
    from pulsewave.io.advice import advise

    listing = {"version": _VERSION, "file": str(file), **contents.to_dict()}
    given = {
        "--time-unit": choices.time_unit,
        "--decimal": choices.decimal,
        "--encoding": choices.encoding,
    }
    for block, entry in zip(contents.blocks, listing["blocks"], strict=True):
        advice = advise(contents, block, choices)
        for channel, row in zip(block.channels, entry["channels"], strict=True):
            row["duration_s"] = _duration_s(channel)
            row["taken_for"] = advice.meanings.get(row["number"])
            row["used"] = row["number"] in advice.used
        flags = given | {"--block": str(entry["number"]) if contents.blocks[1:] else None}
        entry["options"] = [word for pair in flags.items() if pair[1] for word in pair]
        entry["questions"] = list(map(_question, advice.questions))
        entry["problem"] = advice.problem
    return listing


def _duration_s(channel: "Channel") -> float | None:
    import numpy as np

    if not channel.rate_hz:
        return None
    duration_s = channel.length / channel.rate_hz
    if channel.time_s is not None and len(known := channel.time_s[np.isfinite(channel.time_s)]):
        duration_s = float(known.max()) - float(known.min()) + 1 / channel.rate_hz
    return duration_s if np.isfinite(duration_s) else None


def _question(question: "AmbiguityError") -> dict[str, Any]:
    return {"cause": question.cause, "flag": question.flag, "choices": question.choices}


def _printable(text: str) -> str:
    """A file's own words must not steer the terminal."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def _comments(comments: list[str]) -> list[str]:
    more = len(comments) - _COMMENTS_SHOWN
    lines = [_printable(f"Comment: {comment}") for comment in comments[:_COMMENTS_SHOWN]]
    return lines + [f"{more} more comments are listed by --json."] * (more > 0)


def _show_block(file: Path, block: dict[str, Any], count: int) -> None:
    title = f"Block {block['number']} of {count}" + (f": {block['name']}" if block["name"] else "")
    headings = ("No.", "Channel", "Unit", "Rate (Hz)", "Samples", "Duration (s)", "Taken for")
    table = plain_table(*headings, left=(1, 2, 6))
    lines = [*_comments(block["comments"]), *block["notes"]]
    for channel in block["channels"]:
        table.add_row(*map(_printable, _cells(channel)))
        if channel["problem"]:
            lines.append(f"Channel {channel['number']}: {channel['problem']}.")
    show("", _printable(title), table, *map(_printable, [*lines, *_next_step(file, block)]))


def _cells(channel: dict[str, Any]) -> list[str]:
    rate, duration = (
        f"{channel[key]:.6g}" if channel[key] else "?" for key in ("rate_hz", "duration_s")
    )
    meaning = channel["taken_for"] or ""
    if meaning and not (channel["used"] or channel["is_time"]):
        meaning = f"perhaps {meaning}"
    number, name, unit = channel["number"], channel["name"], channel["unit"] or "?"
    return [str(number), name, unit, rate, str(channel["length"]), duration, meaning]


def _next_step(file: Path, block: dict[str, Any]) -> list[str]:
    """The block's questions with their answers, and the command to run."""
    if block["problem"]:
        return [f"Cannot be analysed: {block['problem']}."]
    lines, call = [], shlex.join(["pulsecamp", "analyze", str(file), *block["options"]])
    for question in block["questions"]:
        flag, choices = question["flag"], question["choices"]
        lines.append(f"Unclear: {question['cause']}. {'Add one of' if choices else 'Add'}:")
        answers = choices.items() or [("N", "the number that you know")]
        lines += [f"  {flag} {shlex.quote(value)}  ({label})" for value, label in answers]
        call += f" {flag} ..."
    return [*lines, f"Run: {call}"]
