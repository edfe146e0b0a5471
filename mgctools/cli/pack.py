"""`mgctools pack`."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO, cast

import typer

from mgctools.archive.options import DEFAULT_MAX_SIZE, PackOptions
from mgctools.channel.profiles import PROFILES, load_profile
from mgctools.cli.options import Output, Quiet, Report, Threads
from mgctools.cli.run import Run
from mgctools.cli.sheet_options import MaxLength, PoolName, SheetFormat
from mgctools.codec.format.layout import DEFAULT_PRESET, PRESETS
from mgctools.core.errors import UsageError
from mgctools.core.phrases import counted
from mgctools.design.vendors import DEFAULT_POOL_NAME, VENDORS, Format
from mgctools.streams import files

if TYPE_CHECKING:
    from mgctools.archive.packing import Archive


def _option(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="Archive", **more)


def pack(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...",
            help="Store these files and folders, each under its own name.",
            show_default=False,
            readable=False,
        ),
    ],
    random_access: Annotated[
        bool,
        _option(
            "Give each file or folder that you name its own primer pair, so that a PCR can "
            "copy it alone.",
            "--random-access",
        ),
    ] = False,
    oligo_length: Annotated[
        int | None,
        _option(
            "Allow each oligo at most this many bases, the 40 of its primer sites "
            "included. The default is the preset's length plus 40.",
            metavar="NT",
        ),
    ] = None,
    preset: Annotated[
        str | None,
        _option(
            f"Use this ready-made layout: {', '.join(PRESETS)}. The default is '{DEFAULT_PRESET}'.",
            metavar="NAME",
            autocompletion=lambda: list(PRESETS),
        ),
    ] = None,
    profile: Annotated[
        str | None,
        _option(
            "In place of a preset, choose the layout that needs the fewest reads in this "
            f"kind of experiment: {', '.join(PROFILES)}, or a file from 'stats --save-profile'.",
            metavar="NAME|FILE",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        _option(
            "With --profile, store at least this many bits in each base: more means fewer "
            "oligos to make, and more reads. By default, rates from 0.5 to 1.5 are compared.",
            metavar="BITS/NT",
        ),
    ] = None,
    label: Annotated[
        Path | None,
        _option(
            "Write the tube's label, a web page to print, to this file. By default it goes "
            "beside the order sheet: order.csv gets order.csv.label.html.",
            metavar="FILE",
            readable=False,
        ),
    ] = None,
    sheet_format: SheetFormat = Format.FASTA,
    max_length: MaxLength = None,
    pool_name: PoolName = DEFAULT_POOL_NAME,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Turn files and folders into an order sheet, and a label to keep with the tube.

    The files are compressed, encoded, given primers and filtered. The sheet is then decoded again,
    and saved only if it gives them back.

    Example:
      mgctools pack docs/ photo.jpg --oligo-length 200 --format twist -o order.csv
    """
    channel = load_profile(profile) if profile else None
    options = PackOptions(random_access, oligo_length, preset, channel, rate)
    _check_length(options.longest_oligo, sheet_format, max_length)
    if any(map(files.is_standard, paths)):
        raise UsageError("pack stores files by name, so it reads no pipe; 'encode' does")
    label = label or _beside(output)
    if label and label.suffix.lower() not in (".html", ".htm", ""):
        raise UsageError(f"the label is a web page, so name it {label.with_suffix('.html')}")
    reads = [*paths, profile]
    with Run("pack", [os.devnull], output, threads, report, quiet, also_reads=reads) as run:
        from mgctools.archive.label import write_label
        from mgctools.archive.packing import pack_paths
        from mgctools.archive.sequencing import ways_to_read
        from mgctools.archive.sheet_check import check_sheet
        from mgctools.design.sheets import name_warnings, pool_name_warnings, write_pool

        run.check_outputs([label] if label else [])
        run.warn(*name_warnings(run.output, sheet_format))
        run.warn(*pool_name_warnings(pool_name, sheet_format))
        written = [*filter(None, (output or Path("/dev/stdout"), label, report))]
        archive = pack_paths(paths, options, written, run.threads, run.progress)
        run.warn(*archive.warnings)
        ways = ways_to_read(archive)
        with tempfile.NamedTemporaryFile() as sheet:
            oligos = (unit.oligos for unit in archive.pools)
            run.warn(
                *write_pool(oligos, cast(BinaryIO, sheet), sheet_format, max_length, pool_name)
            )
            sheet.seek(0)
            check_sheet(archive, Path(sheet.name), run.threads)
            with run.open_output() as stream:
                shutil.copyfileobj(sheet, stream)
                if label:
                    with files.open_output(label) as page:
                        page.write(write_label(archive, ways).encode())
        run.results |= archive.describe()
        run.results |= {"sequencing": [way._asdict() for way in ways], "label": label}
        _summarise(run, archive, label)


def _check_length(length: int, sheet_format: Format, max_length: int | None) -> None:
    vendor = VENDORS.get(sheet_format)
    if (longest := max_length or (vendor and vendor.longest)) and length > longest:
        limit = f"{vendor.name}'s limit" if vendor and not max_length else "the --max-length"
        raise UsageError(f"oligos of {length} nt are over {limit}; give --oligo-length {longest}")


def _beside(sheet: Path | None) -> Path | None:
    """It has the sheet's whole name, so that no two sheets share a label. A pipe has none."""
    if sheet is None or files.is_standard(sheet) or files.is_stream(sheet):
        return None
    return sheet.with_name(f"{sheet.name}.label.html")


def _summarise(run: Run, archive: "Archive", label: Path | None) -> None:
    units = f" in {counted(len(archive.units), 'unit')} and a catalogue" * bool(archive.catalogue)
    zipped = sum(len(unit.content) for unit in archive.units)
    run.say(
        f"{counted(len(archive.files), 'file')} of {counted(run.results['bytes'], 'byte')}, "
        f"{zipped:,} as ZIP: {archive.oligos:,} oligos of {archive.oligo_length} nt{units}"
    )
    run.say("the sheet was decoded again, and gives back every file")
    pair, more = archive.pools[0].primers, ", and a pair for each unit" * bool(archive.catalogue)
    run.say(f"primers to order: {pair.forward} and {pair.reverse}{more}")
    if label:
        run.say(f"print {label}, and keep it with the tube")
    else:
        run.say("no label was written: give -o or --label")
    if run.results["bytes"] > DEFAULT_MAX_SIZE:
        run.say(f"unpack will need --max-size {run.results['bytes']}")
