"""Folding energies on all cores. ViennaRNA holds the GIL, so each core gets a process."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from queue import SimpleQueue
from typing import IO, Self, cast

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import MgcError, UsageError
from mgctools.core.parallel import ordered_map
from mgctools.design import fold_worker
from mgctools.streams.batch import Batch

_MODULES = {"nupack": "nupack", "viennarna": "RNA"}
"""The engines, the preferred one first."""

_OLIGOS_PER_REQUEST = 16
"""Folding them far outweighs the exchange with a worker, and all workers still end together."""


class FoldingPool:
    """Folds oligos as single-stranded DNA. Use it in a `with` block, which ends its processes.

    `engine` names the engine in use and its version, and `parameters` its set of energies:
    different ones rank alike, but are not comparable. With `wobble`, ViennaRNA pairs G with T.
    """

    def __init__(
        self,
        celsius: float,
        threads: int = 1,
        engine: str | None = None,
        *,
        wobble: bool = False,
    ) -> None:
        if not 0 <= celsius <= 100:
            raise UsageError(f"the temperature must lie between 0 and 100 °C, not {celsius:g}")
        if not (wanted := [name for name in _MODULES if not engine or engine.lower() == name]):
            raise UsageError(f"the folding engine is {' or '.join(_MODULES)}, not {engine!r}")
        installed = [name for name in wanted if find_spec(_MODULES[name])]
        if not installed:
            raise UsageError(f"the folding engine {engine or 'viennarna'} is not installed")
        self.celsius, self._threads = celsius, threads
        self._command = [sys.executable, "-P", fold_worker.__file__, installed[0], str(celsius)]
        self._command += ["wobble"] * wobble
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._workers: list[_Worker] = []
        self.engine, self.parameters = self._start_workers(1).rsplit(maxsplit=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()

    def energies(self, oligos: Batch, advance: Callable[[int], None] | None = None) -> Array:
        """Minimum free energies in kcal/mol. `advance` is told how many more are done."""
        starts = range(0, len(oligos), _OLIGOS_PER_REQUEST)
        self._start_workers(min(self._threads, len(starts)))
        requests = (oligos.span(start, start + _OLIGOS_PER_REQUEST) for start in starts)
        energies: list[float] = []
        for answer in ordered_map(self._fold, requests, len(self._workers)):
            energies += answer
            if advance:
                advance(len(answer))
        return np.array(energies)

    def _start_workers(self, count: int) -> str:
        """Have `count` workers running, and return the name that the new ones give."""
        new = [_Worker(self._command) for _ in range(count - len(self._workers))]
        self._workers += new
        name = ""
        for worker in new:
            name = worker.answer()
            self._idle.put(worker)
        return name

    def _fold(self, oligos: Batch) -> list[float]:
        worker = self._idle.get()
        try:
            worker.ask(" ".join(sequence or "A" for sequence in oligos.sequences()))
            return [float(energy) for energy in worker.answer().split()]
        finally:
            self._idle.put(worker)


class _Worker:
    def __init__(self, command: list[str]) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1)
        self._requests = cast(IO[str], self._process.stdin)
        self._answers = cast(IO[str], self._process.stdout)

    def ask(self, line: str) -> None:
        with suppress(BrokenPipeError):  # `answer` reports the death
            self._requests.write(line + "\n")

    def answer(self) -> str:
        if not (line := self._answers.readline()):
            raise MgcError(f"the folding engine stopped with status {self._process.wait()}")
        return line.strip()

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()
