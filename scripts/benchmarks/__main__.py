"""Measure speed and depth, and print the results as Markdown.

    scripts/benchmark threads memory
    scripts/benchmark least --only 'low 10%' --only 'medium 5%'

Each result is stored as soon as it is known, so a run that was stopped resumes. Stored results know
nothing of later changes to the code: after one, name a new folder with --results.

Measure speed on a quiet machine. The peers are Debian's cd-hit, kalign and flash, and pyabpoa.
Public data sets are found through MGCTOOLS_TEST_DATA. MGCTOOLS_BASELINE may name the command of an
earlier version, whose chain `default` then runs.
"""

import argparse
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from speed.rows import ROWS
from speed.table import print_rows

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="with none, all are listed")
    parser.add_argument("--results", type=Path, default=Path("benchmark-results"), metavar="FOLDER")

    add = parser.add_argument_group("speed").add_argument
    add("--scale", type=float, default=1, help="multiply all sizes; targets are judged only at 1")
    add("--again", action="store_true", help="measure stored rows anew")

    add = parser.add_argument_group("depth").add_argument
    add("--trials", type=int, metavar="N", help="for each cell, in place of the table's own number")
    add("--first-seed", type=int, default=1000, metavar="N", help="lower seeds are for tuning")
    add("-j", "--threads", type=int, default=os.cpu_count(), metavar="N")
    add("--only", action="append", default=[], metavar="WORDS", help="run cells with these words")
    add("--stored", action="store_true", help="run nothing, and show what is stored")
    add(
        "--dt4dds-python",
        default=os.environ.get("DT4DDS_PYTHON"),
        metavar="PATH",
        help="the Python of an environment that has dt4dds; or set DT4DDS_PYTHON",
    )
    return parser


def listing(title: str, benchmarks: Mapping[str, object]) -> str:
    return "\n  ".join([title, *(f"{name:18}{one.__doc__}" for name, one in benchmarks.items())])


def main() -> int:
    options = (parser := make_parser()).parse_args()
    if not options.scale > 0 or (options.trials is not None and options.trials < 1):
        parser.error("--scale and --trials must be above 0")
    rows = [name for name in options.names if name in ROWS]
    tables = [name for name in options.names if name not in ROWS]
    if rows and tables:  # The tables' imports would count in the peak memory of every child.
        parser.error(f"run {tables[0]!r} apart from {rows[0]!r}, which measures speed")
    if rows:
        return 0 if print_rows(rows, options) else 1

    from depth.tables import TABLES, print_tables

    if unknown := [name for name in tables if name not in TABLES]:
        parser.error(f"there is no benchmark {unknown[0]!r}; give no name to list them")
    if tables:
        print_tables(tables, options)
    else:
        print(listing("speed:", ROWS), listing("depth:", TABLES), sep="\n")
    return 0


sys.exit(main())
