"""The formats that can be read, from the readers' docstrings, vocabulary and limits."""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from pulsewave.io import (
    contents,
    discovery,
    echo_npz,
    names,
    plausibility,
    selection,
    stamps,
    stated_rate,
    vocabulary,
    waveform_table,
)
from pulsewave.io.clips import dicom, dicom_header, pictures, reading, source, video
from pulsewave.io.instruments import FORMATS, guards, labchart_matlab, matlab_variables
from pulsewave.io.tables import columns, delimited, rows, workbook
from tools.reference.tables import listed, table

_LIMITS = {
    "Bytes of a waveform in text": columns.MAX_TEXT_BYTES,
    "Values in a waveform or an instrument's file": contents.MAX_VALUES,
    "Bytes of any other table": rows.MAX_BYTES,
    "Rows of any other table": rows.MAX_ROWS,
    "Columns of a table in text": delimited.MAX_COLUMNS,
    "Cells of a workbook, or of any other table": workbook.MAX_CELLS,
    "Bytes of a workbook, unpacked": workbook.MAX_UNPACKED_BYTES,
    "Bytes of an instrument's file": guards.MAX_BYTES,
    "Channels in a block": guards.MAX_CHANNELS,
    "Frames of a clip": source.MAX_FRAMES,
    "Pixels of a frame": source.MAX_PIXELS,
    "Pixels of a whole clip": source.MAX_PIXELS_IN_ALL,
}


def blocks() -> Iterator[str]:
    yield (
        "A format is recognised by its content, whatever the file is called.\n"
        "[Analysing files](../analyze.md) shows how to use them."
    )
    yield from _section("Tables", rows, waveform_table)
    yield from _section("Channels", names, selection, plausibility)
    yield table(
        ["Quantity", "Names", "Units"],
        (
            [quantity, listed(vocabulary.WORDS.get(quantity, quantity).split()), listed(units)]
            for quantity, units in names.UNITS.items()
        ),
    )
    yield from _section("Time", stamps, stated_rate)
    readers = dict.fromkeys(import_module(each.describe.__module__) for each in FORMATS)
    yield from _section("Instruments' files", *readers, matlab_variables, labchart_matlab)
    yield from _section("Echo recordings", echo_npz)
    yield from _section("Clips", dicom, dicom_header, video, pictures, reading)
    yield from _section("Folders", discovery)
    yield "## Limits"
    yield table(["What", "At most"], ([what, f"{most:,}"] for what, most in _LIMITS.items()))


def _section(title: str, *modules: ModuleType) -> Iterator[str]:
    yield f"## {title}"
    for module in modules:
        summary, _, details = (module.__doc__ or "").strip().partition("\n\n")
        yield from filter(None, [f"**{summary}**", details])
