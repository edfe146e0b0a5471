"""`mgctools warmup`."""

import os
from typing import Annotated

import typer

from mgctools.cli.options import Quiet, Report
from mgctools.cli.run import NO_OUTPUT, Run


def warmup(
    threads: Annotated[
        int | None,
        typer.Option(
            "-j",
            "--threads",
            metavar="N",
            min=0,
            help="Compile in this many processes, by default one for each core.",
            rich_help_panel="Output and running",
        ),
    ] = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Compile everything now, so that no later run has to: for a container image or a cluster.

    The code is for this kind of processor. It is kept in the installation, or in NUMBA_CACHE_DIR.

    Example:
      NUMBA_CACHE_DIR=/opt/kernels mgctools warmup
    """
    with Run("warmup", [os.devnull], NO_OUTPUT, threads, report, quiet) as run:
        from mgctools.analysis.warmup import REHEARSALS, warm_up

        run.results["stages"] = stages = []
        with run.progress("compiling", len(REHEARSALS)) as advance:
            for stage in warm_up(run.threads):
                stages.append(stage)
                advance(1)
        run.say("all kernels are compiled")
