"""Running trials only once: each is a line of JSON in a ledger."""

import argparse
import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from mgctools.analysis.depth.threshold import Grid, Threshold
from mgctools.analysis.trials import Outcome, Trial, run_trials

NOT_RUN = "not run"


class NotStoredError(Exception):
    """A result is neither stored nor to be made in this run."""


class Bench:
    """A cell is named by words, such as `low 5% bias=0.5 unequal decode`."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.ledger = options.results / "trials.jsonl"
        self._records: dict[tuple[str, float, int], dict[str, Any]] = {}
        self._lock = threading.Lock()
        options.results.mkdir(parents=True, exist_ok=True)
        text = self.ledger.read_text() if self.ledger.exists() else ""
        for line in text.splitlines():
            with suppress(json.JSONDecodeError):  # A run that was killed may leave half a line.
                record = json.loads(line)
                self._records[record["cell"], record["level"], record["seed"]] = record
        if text and not text.endswith("\n"):
            self._append("")

    def seeds(self, usual: int) -> range:
        first = self.options.first_seed
        return range(first, first + (self.options.trials or usual))

    def once(self, cell: str, work: Callable[[float, int], Any], level: float, seed: int) -> Any:
        """The stored result of `work(level, seed)`, which is run first if there is none."""
        key = cell, level, seed
        if key not in self._records:
            if not self._chosen(cell):
                raise NotStoredError
            start = time.thread_time()
            try:
                result = work(level, seed)
            except Exception as error:
                error.add_note(f"in {cell} at {level:g}, seed {seed}")
                raise
            record = {"cell": cell, "level": level, "seed": seed, "result": result}
            self._records[key] = record | {"thread_seconds": round(time.thread_time() - start, 3)}
            self._append(json.dumps(self._records[key]))
        return self._records[key]["result"]

    def stored(self, cell: str, trial: Trial) -> Trial:
        """The same trial, run only if its outcome is not in the ledger."""
        return lambda level, seed: Outcome(self.once(cell, trial, level, seed))

    def score(self, cell: str, trial: Trial, level: float, trials: int = 50) -> str:
        """Such as `50/50`; in bold if any trial failed."""
        recovered: list[bool] = []
        with suppress(NotStoredError):
            seeds = self.seeds(trials)
            recovered.extend(
                run_trials(self.stored(cell, trial), level, seeds, self.options.threads)
            )
        if not recovered:
            return NOT_RUN
        text = f"{sum(recovered)}/{len(recovered)}"
        print(f"{cell} at {level:g}: {text}", file=sys.stderr)
        return text if all(recovered) else f"**{text}**"

    def least(self, cell: str, trial: Trial, guess: float, grid: Grid, trials: int = 50) -> str:
        """The least reliable level, as text."""
        run = self.stored(cell, trial)
        try:
            level = Threshold(run, self.seeds(trials), grid, self.options.threads).least(guess)
        except NotStoredError:
            return NOT_RUN
        text = f"over {grid.highest:g}" if level is None else f"{level:g}"
        print(f"{cell}: least {text}", file=sys.stderr)
        return text

    def _chosen(self, cell: str) -> bool:
        only = self.options.only or [""]
        matches = any(set(words.split()) <= set(cell.split()) for words in only)
        return matches and not self.options.stored

    def _append(self, line: str) -> None:
        with self._lock, self.ledger.open("a") as ledger:
            ledger.write(line + "\n")


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_shown, line))} |" for line in lines)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
