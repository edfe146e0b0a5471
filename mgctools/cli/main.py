"""The entry point: finds the subcommand, and turns its failures into messages and exit codes."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from mgctools import __version__
from mgctools.cli.help import Command, Group
from mgctools.cli.run import EXPECTED_FAILURES, explain
from mgctools.cli.terminal import tell

# Subcommand `name` is the function `name` of the module `mgctools.cli.name`.
COMMANDS: dict[str, list[str]] = {
    "Archive": [
        # From files to an order sheet and back, in one step each.
        "pack",
        "unpack",
    ],
    "Write": [
        # From a file to an order sheet.
        "primers",
        "encode",
        "addprimers",
        "filter",
    ],
    "Read": [
        # From the sequencer to the file.
        "demux",
        "cluster",
        "consensus",
        "assemble",
        "decode",
    ],
    "Spread over many machines": ["bin", "join"],
    "Study": [
        # In silico.
        "simulate",
        "stats",
        "depth",
        "plan",
    ],
    "Set up": ["warmup"],
}

_OBJECTS_PER_COLLECTION = 200_000
"""Importing Numba makes many objects and little garbage, so collecting often only costs time."""
_HELP_COLUMNS = 100
"""On a wider terminal, lines of help would be hard to follow."""
_SIGNAL_STATUS = 128
"""As in the shell, the exit status after a signal is this plus its number."""


def main() -> NoReturn:
    """Run as a process of its own."""
    # Our threads are our own; a BLAS pool would only spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) == signal.SIG_DFL:
            # Unwinding removes the drafts of unfinished output.
            signal.signal(stop, lambda number, _: sys.exit(_SIGNAL_STATUS + number))
    # With standard error closed, `print` would put our messages among the records.
    sys.stderr = sys.stderr or io.StringIO()
    status = execute(sys.argv[1:])
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Already dealt with; keep the interpreter from trying again, aloud, as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Spares a last collection of everything.
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    name = arguments[0] if arguments else None
    group: Any = typer.main.get_command(build_app(name))
    try:
        if name in group.commands:  # Parsing the group's own options would load Pydantic.
            line = ("mgctools", *arguments)  # As `context.obj`, for a command that records it.
            group.commands[name].main(list(arguments[1:]), prog_name=f"mgctools {name}", obj=line)
        else:
            group.main(list(arguments), prog_name="mgctools")
    except SystemExit as stop:
        return int(stop.code or 0)
    except EXPECTED_FAILURES as error:
        message, status = explain(error)
        tell(arguments[0], f"error: {message}")
        return status
    return 0


def build_app(wanted: str | None = None) -> typer.Typer:
    """The application, with only the `wanted` subcommand loaded if there is one of that name."""
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": _HELP_COLUMNS}
    app = typer.Typer(
        cls=Group, no_args_is_help=True, context_settings=settings, rich_markup_mode=None
    )
    app.callback()(_mgctools)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [wanted] if wanted in panels else panels:
        function = getattr(import_module(f"mgctools.cli.{name}"), name)
        app.command(name, cls=Command, context_settings=settings, rich_help_panel=panels[name])(
            function
        )
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mgctools {__version__}")
        raise typer.Exit


def _mgctools(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Store files in synthetic DNA with the DNA-MGC+ codec.

    Where the help speaks of the paper, it means the codec's: Khabbaz et al., arXiv 2603.14527.

    Example:
      mgctools pack report.pdf notes/ --format twist -o order.csv
      mgctools simulate --profile nanopore order.csv -o reads.fastq.gz
      mgctools unpack reads.fastq.gz -o restored/
    """
