"""Time whole processes beside their peers, and print the results as Markdown.

Run it on a quiet machine. Finished rows are stored, so a run that was stopped resumes. The peers
are Debian's cd-hit, kalign and flash, and pyabpoa; the `cluster` row also needs the
public data sets in MGCTOOLS_TEST_DATA. MGCTOOLS_BASELINE may name the command of an earlier
version, whose chain the `default` row then runs.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Bench, Line, NotMeasuredError
from rows import ON_REQUEST, ROWS

ROOT = Path(__file__).resolve().parents[2]
HEADINGS = ("Row", "Work", "mgctools", "Peak memory", "Beside", "Result", "Target", "Met")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        epilog="rows:\n" + "\n".join(f"  {name:<18}{row.__doc__}" for name, row in ROWS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"by default all but {', '.join(ON_REQUEST)}")
    add("--scale", type=float, default=1, help="multiply all sizes; targets are judged only at 1")
    add("--again", action="store_true", help="measure stored rows anew")
    add(
        "--results",
        type=Path,
        default=ROOT / "benchmark-results",
        metavar="FOLDER",
        help="for the stored rows and, while it runs, the reads",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}; choose from {', '.join(ROWS)}")
    if not arguments.scale > 0:
        parser.error("--scale must be above 0")
    return arguments


def describe_setting() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    git = ["git", "-C", ROOT, "describe", "--always", "--dirty"]
    commit = subprocess.run(git, capture_output=True, text=True).stdout.strip() or "unknown"
    processor = model[1] if model else platform.machine()
    return f"commit {commit} on {processor}, {os.cpu_count()} cores"


def table_row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def main() -> int:
    arguments = parse_arguments()
    folder = arguments.results.resolve() / f"scale-{arguments.scale:g}"
    folder.mkdir(parents=True, exist_ok=True)
    settings: dict[str, list[str]] = {}
    faults = []
    print(table_row(*HEADINGS), "|---" * len(HEADINGS) + "|", sep="\n")
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        bench = Bench(Path(scratch), arguments.scale)
        for name in arguments.rows or [name for name in ROWS if name not in ON_REQUEST]:
            stored = folder / f"{name}.json"
            try:
                if arguments.again or not stored.exists():
                    bench.once("mgctools warmup")
                    result = {"setting": describe_setting(), "lines": list(ROWS[name](bench))}
                    (bench.folder / "row").write_text(json.dumps(result, indent=1))
                    (bench.folder / "row").replace(stored)
            except NotMeasuredError as error:
                faults.append(f"{name} was not measured: {error}")
                continue
            result = json.loads(stored.read_text())
            settings.setdefault(result["setting"], []).append(name)
            for *cells, met in map(Line._make, result["lines"]):
                verdict = "" if met is None or arguments.scale != 1 else "yes" if met else "**no**"
                print(table_row(name, *cells, verdict), flush=True)
    print(f"\nScale {arguments.scale:g}. Wall-clock times; memory is that of the largest process.")
    for setting, names in settings.items():
        print(f"Measured at {setting}: {', '.join(names)}.")
    for fault in faults:
        print(f"\n{fault}", file=sys.stderr)
    return 1 if faults else 0


sys.exit(main())
