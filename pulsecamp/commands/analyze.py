"""`pulsecamp analyze`: recordings' markers, with no server."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pulsecamp.terminal import check_plot_name, option, refusal

if TYPE_CHECKING:
    from pulsecamp.study.jobs import Job


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Tables, instruments' files, echo files, clips, folders, or patterns.",
            readable=False,
            show_default=False,
        ),
    ] = None,
    bp: Annotated[str | None, option("--bp", "120/80", "The cuff reading, in mmHg.")] = None,
    map_mmhg: Annotated[float | None, option("--map", "N", "The cuff's mean pressure.")] = None,
    form_factor: Annotated[
        float | None,
        option("--form-factor", "N", "Without --map, the mean's place in the pulse (0.40)."),
    ] = None,
    height_mm: Annotated[
        float | None, option("--height-mm", "N", "The probe's height above the heart.")
    ] = None,
    seated: Annotated[
        bool, typer.Option("--seated", help="The subject sat; say so if the height is unknown.")
    ] = False,
    distance_mm: Annotated[
        float | None, option("--distance-mm", "N", "From the proximal to the distal sensor.")
    ] = None,
    rate_hz: Annotated[
        float | None, option("--rate-hz", "N", "The sampling or frame rate, if none is stated.")
    ] = None,
    mm_per_px: Annotated[
        float | None, option("--mm-per-px", "N", "A clip's scale. It overrides the file's own.")
    ] = None,
    channels: Annotated[
        list[str] | None,
        option("--channel", "NAME", "A channel to use, such as ABP, 2 or 2=pressure_kPa."),
    ] = None,
    block: Annotated[
        str | None, option("--block", "N", "The block or sheet, by its number or name.")
    ] = None,
    time_unit: Annotated[
        str | None, option("--time-unit", "UNIT", "The time column's: s, ms, us, min, h or d.")
    ] = None,
    decimal: Annotated[str | None, option("--decimal", "MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "A text file's code page, such as cp1250.")
    ] = None,
    combine: Annotated[
        bool, typer.Option("--combine", help="The files are one artery's channels, taken in turn.")
    ] = False,
    one_beat: Annotated[
        bool, typer.Option("--one-beat", help="Each file is one averaged beat.")
    ] = False,
    manifest: Annotated[
        Path | None, option("--manifest", "CSV", "A row for each file, with its own settings.")
    ] = None,
    table: Annotated[
        Path | None, option("--table", "CSV", "Write the results, a row for each file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    plot: Annotated[
        Path | None, option("--plot", "OUT", "Draw the result to a .png, .svg or .pdf file.")
    ] = None,
) -> None:
    """Print the markers of recordings.

    Exit 0: a result. 2: an unreadable file or a wrong call. 3: no usable pulse or artery.
    """
    from pulsecamp.study.batch import Batch
    from pulsecamp.study.jobs import Job, find_files, names_one_file
    from pulsecamp.study.results import check_target
    from pulsewave import CuffPressure, PulsewaveError
    from pulsewave.io.contents import Choices

    check_plot_name(plot)
    if not files and manifest is None:
        raise refusal("name a file or a folder, or give --manifest")
    try:
        settings = Job(
            cuff=CuffPressure.parse(bp, map_mmhg),
            height_mm=height_mm,
            distance_mm=distance_mm,
            rate_hz=rate_hz,
            mm_per_px=mm_per_px,
            reading=Choices(
                channels=tuple(channels or ()),
                block=block,
                time_unit=time_unit,
                decimal=decimal,
                encoding=encoding,
            ),
            form_factor=Job.form_factor if form_factor is None else form_factor,
            seated=seated,
            one_beat=one_beat,
        )
        if table is not None:
            check_target(table, manifest)
        paths = find_files(files, but=(table, manifest)) if files else []
        jobs = _jobs(paths, settings, manifest, combine)
        several = manifest is not None or not (combine or names_one_file(files or []))
        code = Batch(several=several, as_json=as_json, table=table, plot=plot).run(jobs)
    except PulsewaveError as error:
        raise refusal(error) from None
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise refusal(f"{error.filename}: {error.strerror}") from None
    raise typer.Exit(code)


def _jobs(paths: list[Path], settings: "Job", manifest: Path | None, combine: bool) -> list["Job"]:
    from pulsecamp.study.jobs import JOINED
    from pulsecamp.study.manifest import chosen, manifest_jobs, read_manifest, unused_lookalikes

    if combine:
        if manifest is not None:
            raise refusal(f"in a manifest, files are combined by writing a.csv{JOINED}b.csv")
        if len(paths) < 2:
            raise refusal("--combine needs two files or more")
        return [replace(settings, name=JOINED.join(map(str, paths)), paths=tuple(paths))]
    if manifest is None:
        return [replace(settings, name=str(path), paths=(path,)) for path in paths]
    sheet = read_manifest(manifest)
    jobs = manifest_jobs(sheet, settings)
    for warning in unused_lookalikes(sheet):
        typer.echo(f"warning: {warning}", err=True)
    return chosen(jobs, paths) if paths else jobs
