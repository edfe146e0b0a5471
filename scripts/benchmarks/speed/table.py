"""Measuring rows, each only once, and printing them."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from speed.harness import Bench, Line, NotMeasuredError
from speed.rows import ROWS

ROOT = Path(__file__).resolve().parents[3]
HEADINGS = ("Row", "Work", "mgctools", "Peak memory", "Beside", "Result", "Target", "Met")


def describe_setting() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    git = ["git", "-C", ROOT, "describe", "--always", "--dirty"]
    commit = subprocess.run(git, capture_output=True, text=True).stdout.strip() or "unknown"
    processor = model[1] if model else platform.machine()
    return f"commit {commit} on {processor}, {os.cpu_count()} cores"


def table_row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def print_rows(names: list[str], options: argparse.Namespace) -> bool:
    """Returns whether all were measured."""
    folder = options.results.resolve() / f"scale-{options.scale:g}"
    folder.mkdir(parents=True, exist_ok=True)
    settings: dict[str, list[str]] = {}
    faults = []
    print(table_row(*HEADINGS), "|---" * len(HEADINGS) + "|", sep="\n")
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        bench = Bench(Path(scratch), options.scale)
        for name in names:
            stored = folder / f"{name}.json"
            try:
                if options.again or not stored.exists():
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
                verdict = "" if met is None or options.scale != 1 else "yes" if met else "**no**"
                print(table_row(name, *cells, verdict), flush=True)
    print(f"\nScale {options.scale:g}. Wall-clock times; memory is that of the largest process.")
    for setting, names in settings.items():
        print(f"Measured at {setting}: {', '.join(names)}.")
    for fault in faults:
        print(f"\n{fault}", file=sys.stderr)
    return not faults
