"""`mgctools unpack`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.archive.names import printable
from mgctools.archive.options import DEFAULT_MAX_SIZE
from mgctools.cli.options import Inputs, MemoryLimit, Quiet, Report, Threads, TmpDir, parse_size
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.cli.tube import Interleaved, RawReads
from mgctools.core.errors import UsageError
from mgctools.core.phrases import counted

if TYPE_CHECKING:
    from mgctools.archive.selection import Selection


def _option(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="Files", **more)


def unpack(
    inputs: Inputs = None,
    folder: Annotated[
        Path | None,
        _option(
            "Restore the files in this folder, which is made if need be.",
            "-o",
            "--output",
            metavar="FOLDER",
            readable=False,
        ),
    ] = None,
    listing: Annotated[
        bool,
        _option(
            "Show the stored files and their primers as a table, and restore nothing.", "--list"
        ),
    ] = False,
    only: Annotated[
        list[str] | None,
        _option(
            "Restore just this file or folder, named as --list shows it. The option may be "
            "repeated.",
            metavar="NAME",
        ),
    ] = None,
    force: Annotated[
        bool,
        _option(
            "Replace files that are in the output folder already. Without this, one that "
            "differs stops the command before it writes anything.",
            "--force",
        ),
    ] = False,
    max_size: Annotated[
        int,
        _option(
            "Refuse to restore files that add up to more than this size, such as 20GB.",
            metavar="BYTES",
            parser=parse_size,
        ),
    ] = DEFAULT_MAX_SIZE,
    interleaved: Interleaved = None,
    threads: Threads = None,
    memory_limit: MemoryLimit = None,
    tmp_dir: TmpDir = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Restore files by name, from the raw reads of a whole tube or of one PCR.

    It needs no primers and no other file. If some files are lost, the others are saved and the exit
    status is 3. A pool that 'encode' wrote comes back as one file.

    Example:
      mgctools unpack run_folder/ -o restored/
    """
    if listing == bool(folder) or str(folder) == "-":
        raise UsageError("give either -o FOLDER for the files, or --list to see them")
    with Run("unpack", inputs, None if listing else NO_OUTPUT, threads, report, quiet) as run:
        from mgctools.archive.extraction import check_folder, extract
        from mgctools.archive.selection import select
        from mgctools.archive.unpacking import open_tube, read_contents

        if folder:
            check_folder(folder)
        reads = RawReads(run, interleaved)
        with run.progress("decoding") as advance:
            tube = open_tube(reads, run.threads, advance, run.memory(memory_limit, tmp_dir))
            contents = read_contents(tube, only or ())
        reads.sum_up(tube, [], used_all=True)
        chosen = select(contents, only or ())
        run.results["catalogue"] = contents.has_catalogue
        run.results["units"] = [held.describe() for held in chosen.holdings]
        run.warn(*chosen.warnings)
        if listing:
            with run.open_output() as stream:
                stream.writelines(f"{line}\n".encode() for line in _table(chosen))
            if all(held.files is not None for held in chosen.holdings):
                return
        elif folder and chosen.members:
            unchanged = extract(chosen.members, folder, force, max_size).unchanged
            run.results["restored"] = [member.name for member in chosen.members]
            files = [member for member in chosen.members if not member.name.endswith("/")]
            size = counted(sum(file.size for file in files), "byte")
            there = f"; {len(unchanged):,} there already" * bool(unchanged)
            what = printable(files[0].name) if len(files) == 1 else counted(len(files), "file")
            run.say(f"{what}, {size}, restored in {folder}, checksums verified{there}")
        if chosen.failure:
            raise chosen.failure


def _table(chosen: "Selection") -> Iterator[str]:
    """Separated by tabs. A unit that is known only by its primers has a row without a name."""
    yield "name\tbytes\tunit\tstate\tforward\treverse"
    for held in chosen.holdings:
        unit = held.describe()
        shared = [str(unit[key] or "-") for key in ("unit", "state", "forward", "reverse")]
        for name, size in ({"-": "-"} if held.files is None else held.files).items():
            yield "\t".join([printable(name), str(size), *shared])
