"""Running and timing commands, and making their inputs.

A child's peak memory starts from its parent's, so nothing large is loaded here.
"""

import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MB = 1_000_000
_SHORT_SECONDS = 3
"""A quicker run is repeated, since start-up and chance weigh heavily in it."""
_SMALLEST_FILE = 2000
"""In bytes. However low --scale is, a pool then has dozens of oligos."""


class NotMeasuredError(Exception):
    """A command failed, gave wrong bytes, or lacks something that it needs."""


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    stderr: str

    @property
    def time(self) -> str:
        return f"{self.seconds:.2f} s" if self.seconds < 10 else f"{self.seconds:,.0f} s"

    @property
    def memory(self) -> str:
        return f"{self.peak_bytes / MB:,.0f} MB"

    def __str__(self) -> str:
        return f"{self.time}, {self.memory}"


class Line(NamedTuple):
    """One line of the table."""

    work: str
    time: str
    memory: str
    beside: str
    result: str
    target: str
    met: bool | None


def line(
    work: str, ours: Timing, beside: str, result: str, target: str = "", met: bool | None = None
) -> Line:
    return Line(work, ours.time, ours.memory, beside, result, target, met)


class Bench:
    """A scratch folder in which commands run. Rows share the inputs that are made in it."""

    def __init__(self, folder: Path, scale: float) -> None:
        self.folder, self.scale = folder, scale
        self._done: set[str] = set()

    def require(self, *programs: str) -> None:
        if missing := [program for program in programs if not shutil.which(program)]:
            raise NotMeasuredError(f"{' and '.join(missing)} must be installed")

    def run(self, command: str) -> Timing:
        print(f"$ {command}", file=sys.stderr)
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            start = time.perf_counter()
            process = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", command],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            log.seek(0)
            stderr = log.read()
        if process.returncode:
            raise NotMeasuredError(f"`{command}` exited {process.returncode}\n{stderr[-2000:]}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Timing(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit, stderr)

    def time(self, command: str) -> Timing:
        """One run or, if it is short and at full scale, the median of five."""
        first = self.run(command)
        if first.seconds > _SHORT_SECONDS or self.scale < 1:
            return first
        return sorted([first, *(self.run(command) for _ in range(4))])[2]

    def once(self, command: str) -> None:
        if command not in self._done:
            self.run(command)
            self._done.add(command)

    def peer(self, *arguments: str) -> str:
        """The command line of a step in peers.py."""
        return shlex.join([sys.executable, str(Path(__file__).with_name("peers.py")), *arguments])

    def file(self, size: int) -> str:
        """The name of a file of random bytes; its size is scaled."""
        size = max(round(size * self.scale), _SMALLEST_FILE)
        path, source = self.folder / f"{size}.bin", random.Random(size)
        if not path.exists():
            with path.open("wb") as stream:
                for start in range(0, size, MB):
                    stream.write(source.randbytes(min(MB, size - start)))
        return path.name

    def size(self, name: str) -> int:
        return (self.folder / name).stat().st_size

    def pool(self, file: str, preset: str, filtered: bool = False) -> str:
        name = f"{file}-{preset}{'-filtered' * filtered}.fa"
        screen = "--candidates all | mgctools filter" * filtered
        self.once(f"mgctools encode {file} --preset {preset} {screen} -o {name}")
        return name

    def reads(self, pool: str, depth: float, channel: str = "--error-rate 5% --bias 0.5") -> str:
        name = f"{pool}-{depth:g}{''.join(filter(str.isalnum, channel))}.fq"
        self.once(f"mgctools simulate {pool} --depth {depth:g} {channel} --seed 1 -o {name}")
        return name

    def decode(self, reads: str, file: str, options: str = "") -> Timing:
        """The time of a decoding that gives the right bytes."""
        timing = self.time(f"mgctools decode {reads} -o copy --report decode.json {options}")
        self.run(f"cmp copy {file} >&2")
        return timing

    def records(self, name: str, lines_each: int = 4) -> int:
        with (self.folder / name).open("rb") as stream:
            blocks = iter(lambda: stream.read(MB), b"")
            return sum(block.count(b"\n") for block in blocks) // lines_each
