'''One run of a subcommand, with the conventions that all of them keep.

A subcommand is a module like this one, named in `mgctools.cli.main.COMMANDS`:

    def shorten(
        inputs: Inputs = None,
        share: Annotated[float, typer.Option(parser=parse_rate, metavar="RATE")] = 0.5,
        output: Output = None,
        threads: Threads = None,
        report: Report = None,
        quiet: Quiet = False,
    ) -> None:
        """Shorten reads.

        Example:
          mgctools shorten --share 50% reads.fastq.gz > short.fastq
        """
        with Run("shorten", inputs, output, threads, report, quiet) as run:
            from mgctools.reads.shorten import shorten_reads

            run.results["reads"] = count = run.write(shorten_reads(run.read(), share, run.threads))
            run.say(f"{count:,} reads shortened")
'''

import json
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from mgctools import __version__
from mgctools.cli.terminal import Bar, can_draw, tell
from mgctools.core.errors import MgcError, UsageError
from mgctools.streams import files
from mgctools.streams.content import Tally
from mgctools.streams.files import STANDARD, Source

if TYPE_CHECKING:
    from mgctools.streams.batch import Batch
    from mgctools.streams.inventory import Inventory, Join, Library
    from mgctools.streams.memory import Memory
    from mgctools.streams.pairing import Overlap
    from mgctools.streams.sampling import EvenReader

SCHEMA_VERSION = 1
NO_OUTPUT = os.devnull
"""The `output` of a run that has no main one. It leaves standard output free for the report."""
EXPECTED_FAILURES = (MgcError, OSError, MemoryError)


def explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit status for one of the EXPECTED_FAILURES."""
    if isinstance(error, MgcError):
        return str(error), error.exit_status
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror, 1
    return "out of memory" if isinstance(error, MemoryError) else str(error), 1


class Run:
    """Inputs, output, messages and report of a subcommand, as a context manager.

    What is put in `results` becomes the top level of the report, which is written on success,
    and also on failure if there are results by then. `also_reads` names further input files,
    such as a sample sheet, so that no output replaces them.

    If the reader of standard output leaves, as `head` does, writing there raises nothing: the
    command goes on to its warnings, its other outputs and its own exit status. Only the summary
    is dropped, and the work that `while_wanted` can spare.
    """

    def __init__(
        self,
        command: str,
        inputs: Sequence[Source] | None,
        output: Source | None = None,
        threads: int | None = None,
        report: Source | None = None,
        quiet: bool = False,
        *,
        also_reads: Iterable[Source | None] = (),
    ) -> None:
        from mgctools.core.parallel import available_cores

        self.command = command
        self.inputs: list[Source] = list(inputs or [STANDARD])
        self.output = output or STANDARD
        self.threads = threads or available_cores()
        self.quiet = quiet
        self.results: dict[str, Any] = {}
        self.tally = Tally()
        self._report = report
        self._read_files = [*self.inputs, *filter(None, also_reads)]
        self._side_outputs: list[Source] = [report] if report else []
        self._reader_left = self._cut_short = False
        self._streamed = list(self.inputs)
        self._inventories: list[Inventory] = []
        self._cleanup, self._pipes = ExitStack(), ExitStack()

    def __enter__(self) -> Self:
        self.check_outputs([])
        self._cleanup.enter_context(_announcing_compilation(self.say))
        self._pipes.enter_context(files.holding_pipes())
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self._finish(error)
        except BrokenPipeError as broken:
            error = broken
        if isinstance(error, BrokenPipeError):  # Typer would exit on it without a word.
            raise MgcError(explain(error)[0]) from error

    def check_outputs(self, others: Iterable[Source]) -> None:
        """Declare further outputs, and refuse to go on if any two of the run's files coincide."""
        self._side_outputs += others
        files.check_outputs([self.output, *self._side_outputs], self._read_files)

    def read(self, sources: Sequence[Source] | None = None) -> Iterator["Batch"]:
        """The records of the inputs, or of other `sources`, counted in `tally`."""
        inventory = self._admit_singly(sources or self.inputs)
        return self._with_progress(inventory.read(inventory.files, self.tally), inventory.files)

    def read_libraries(self, overlap: "Overlap | None") -> Iterator["Library"]:
        """The inputs library by library, with files of mates paired unless `overlap` is None."""
        from mgctools.streams.inventory import Library

        inventory = self._admit(self.inputs, overlap)
        groups = inventory.libraries(paired=overlap is not None)

        def libraries() -> Iterator[Library]:
            with self._reading_bar(inventory.files) as track:

                def read(file: Source) -> Iterator["Batch"]:
                    return track(inventory.read([file], self.tally))

                for group in groups:
                    lanes = (
                        (read(first), read(second) if second else None) for first, second in group
                    )
                    yield Library(files.source_name(group[0].reads), lanes)

        return libraries()

    def read_evenly(
        self, join: "Join | None" = None, overlap: "Overlap | None" = None
    ) -> "EvenReader":
        """The records of all inputs at once, for a command that may stop before their end.

        Files of mates are paired unless `overlap` is None. If they cannot be, it warns.
        """
        from mgctools.streams.sampling import EvenReader

        inventory = self._admit(self.inputs, overlap)
        if overlap:
            self.warn(*(f"{why}: read singly" for why in inventory.pairing.faults.values()))
            inventory.pairing.faults.clear()
        track = partial(self._with_progress, paths=inventory.files)
        reader = EvenReader(inventory, self.tally, track, join, paired=overlap is not None)
        self._cleanup.callback(reader.close)
        return reader

    def note_inventory(self, inventory: "Inventory", present: Iterable[Source]) -> None:
        """Of files that the command finds and reads by itself. No output replaces those present."""
        self._read_files += present
        self.check_outputs([])
        self._inventories.append(inventory)

    def open_input(self, source: Source | None = None) -> AbstractContextManager[BinaryIO]:
        """The bytes of the one input, or of one of several, exactly as they are."""
        self._refuse_terminal(self.inputs)
        return files.open_input(source or self.inputs[0])

    def open_output(self, *, compress: bool = True) -> AbstractContextManager[BinaryIO]:
        return files.open_output(self.output, compress=compress, on_closed=self._note_reader_left)

    def while_wanted(self, batches: Iterable["Batch"]) -> Iterator["Batch"]:
        """Batches for the output, until its reader has left and no other output needs the rest."""
        for batch in batches:
            yield batch
            if self._reader_left and not self._side_outputs:
                self._cut_short = True
                return

    def write(self, batches: Iterable["Batch"]) -> int:
        """Write records to the output, and count them."""
        from mgctools.streams.writer import write_batches

        with self.open_output() as stream:
            return write_batches(self.while_wanted(batches), stream)

    def memory(self, size: int | None, folder: Path | None) -> "Memory":
        """From --memory and --tmp-dir."""
        from mgctools.streams.memory import Memory, watching_peak
        from mgctools.streams.scratch import temporary_files_in

        memory = Memory.limited_to(size, folder)
        if size is not None:
            self._cleanup.enter_context(watching_peak(size, self.warn))
        if folder:  # For the copies that BAM and CRAM are read from.
            self._cleanup.enter_context(temporary_files_in(folder))
        return memory

    def say(self, message: str) -> None:
        """A line of the summary, which `-q` drops."""
        if not (self.quiet or self._reader_left):
            tell(self.command, message)

    def warn(self, *messages: str) -> None:
        """Lines that the user must see even with `-q`. They go in the report too."""
        for message in messages:
            self.results.setdefault("warnings", []).append(message)
            tell(self.command, f"warning: {message}")

    def progress(
        self, label: str, total: int | None = None
    ) -> AbstractContextManager[Callable[..., None]]:
        """A bar, on a terminal only. Yields `advance(steps, total=None)`."""
        if self._bar is None:
            return nullcontext(lambda steps, total=None: None)
        return self._bar.task(f"{self.command}: {label}", total)

    @property
    def writes_to_screen(self) -> bool:
        return files.is_standard(self.output) and sys.stdout.isatty()

    @cached_property
    def _bar(self) -> Bar | None:
        if self.quiet or self.writes_to_screen or not can_draw():
            return None
        bar = Bar()
        self._cleanup.callback(bar.clear)
        return bar

    def _note_reader_left(self) -> None:
        self._reader_left = True

    def _finish(self, error: BaseException | None) -> None:
        with self._pipes:
            self._cleanup.close()
            self._say_what_was_set_aside()
            if error is None:
                self._write_report(None, 0)
                if not self._cut_short:  # Otherwise the stages before this one should stop too.
                    files.drain(self._streamed)
            elif isinstance(error, EXPECTED_FAILURES) and self.results:
                with suppress(OSError):  # The first failure is the one to tell.
                    self._write_report(*explain(error))

    def _admit(self, sources: Sequence[Source], overlap: "Overlap | None" = None) -> "Inventory":
        """The files and pipes that `sources` stand for, once it is safe to read them."""
        from mgctools.streams.inventory import take_inventory

        inventory = take_inventory(sources, overlap)
        self._refuse_terminal(inventory.files)
        self._read_files += [*inventory.files, *inventory.pairing.index_reads]
        self._streamed += inventory.files
        self.check_outputs([])
        self._inventories.append(inventory)
        for line in inventory.summary():
            self.say(line)
        for doubt in inventory.pairing.doubts if overlap else ():
            self.warn(f"{doubt}: taken for single reads; demux --r2 pairs files")
        return inventory

    def _admit_singly(self, sources: Sequence[Source]) -> "Inventory":
        inventory = self._admit(sources)
        if inventory.pairing.mates:
            self.say("mates are taken as single reads here; demux merges them")
        return inventory

    def _say_what_was_set_aside(self) -> None:
        if copies := self.tally.skipped_copies:
            file = next(file for inventory in self._inventories for file in inventory.copies)
            self.say(f"left out {copies:,} reads that another file holds too, as in {file}")
        if count := self.tally.placeholder_qualities:
            self.say(f"the qualities of {count:,} reads are a placeholder, and were not used")

    def _with_progress(
        self, batches: Iterable["Batch"], paths: Sequence[Source]
    ) -> Iterator["Batch"]:
        with self._reading_bar(paths) as track:
            yield from track(batches)

    @contextmanager
    def _reading_bar(
        self, paths: Sequence[Source]
    ) -> Iterator[Callable[[Iterable["Batch"]], Iterator["Batch"]]]:
        """One bar for these files, which moves as batches pass through what is yielded."""
        sizes = [files.known_size(path) for path in paths]
        if None in sizes:  # In a pipeline the bar is left to the stage that reads the files.
            yield iter
            return
        shown = self.tally.file_bytes

        def track(batches: Iterable["Batch"]) -> Iterator["Batch"]:
            nonlocal shown
            for batch in batches:
                advance(self.tally.file_bytes - shown)
                shown = self.tally.file_bytes
                yield batch

        with self.progress("reading", sum(filter(None, sizes))) as advance:
            yield track

    def _refuse_terminal(self, sources: Iterable[Source]) -> None:
        if any(map(files.is_standard, sources)) and (sys.stdin is None or sys.stdin.isatty()):
            raise UsageError("no input: name a file, or pipe one in (see --help)")

    def _write_report(self, error: str | None, exit_status: int) -> None:
        if self._report is None:
            return
        report: dict[str, Any] = {
            "schema_version": SCHEMA_VERSION,
            "mgctools_version": __version__,
            "command": self.command,
            "exit_status": exit_status,
            "error": error,
        }
        if self.tally.file_bytes:
            report["input"] = vars(self.tally)
            report["input_files"] = [file for one in self._inventories for file in one.describe()]
        # Through JSON and back, NumPy's values become plain and NaN becomes null.
        text = json.dumps(report | self.results, default=_plain_value)
        plain = json.loads(text, parse_constant=lambda _: None)
        with files.open_output(self._report) as stream:
            stream.write(json.dumps(plain, indent=2).encode() + b"\n")


def _plain_value(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


@contextmanager
def _announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    announced = False

    def announce(record: logging.LogRecord) -> bool:
        nonlocal announced
        if not announced:
            announced = True
            say("compiling for this machine; later runs start at once")
        return False

    log = logging.getLogger("mgctools.core.jit")
    log.setLevel(logging.INFO)
    log.addFilter(announce)
    try:
        yield
    finally:
        log.removeFilter(announce)
        log.setLevel(logging.NOTSET)
