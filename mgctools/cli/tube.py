"""What the commands that read a whole tube share: its reads, and what is said of them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli.run import Run
from mgctools.core.errors import InputError, UsageError
from mgctools.core.phrases import first_few
from mgctools.streams.files import source_name

if TYPE_CHECKING:
    from mgctools.decode.tube import Tube
    from mgctools.streams.batch import Batch

PANEL = "Raw reads"
_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)\s*(s|m|min|h|d)?", re.IGNORECASE)
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def _parse_duration(value: str | float) -> float:
    if not (found := _DURATION.fullmatch(str(value).strip())):
        raise typer.BadParameter(f"{value!r} is not a time; write it as 90, 90s, 30m or 2h")
    return float(found[1]) * _SECONDS[(found[2] or "s").lower()]


Interleaved = Annotated[
    bool | None,
    typer.Option(
        "--interleaved/--no-interleaved",
        help="Say that the two reads of each pair follow each other in one file, or that all "
        "reads are single. By default this is found from the reads' names.",
        show_default=False,
        rich_help_panel=PANEL,
    ),
]
Watch = Annotated[
    bool,
    typer.Option(
        "--watch",
        help="Follow a folder that a sequencer is still writing, and stop as soon as the "
        "file is recovered.",
        rich_help_panel=PANEL,
    ),
]
Timeout = Annotated[
    float | None,
    typer.Option(
        parser=_parse_duration,
        metavar="TIME",
        help="Stop following the folder of --watch after this long, such as 90s, 30m or 2h.",
        rich_help_panel=PANEL,
    ),
]


class RawReads:
    """A run's reads for a `Tube`: drawn evenly from all inputs, or as a sequencer writes them."""

    def __init__(
        self,
        run: Run,
        interleaved: bool | None = None,
        watch: bool = False,
        timeout: float | None = None,
    ) -> None:
        from mgctools.reads.census.joining import Joiner
        from mgctools.reads.demux.mates import overlap
        from mgctools.streams.watching import Watcher

        if timeout is not None and not watch:
            raise UsageError("--timeout goes with --watch")
        # Mates that are still being written will fall into step.
        self._run, self._joiner = run, Joiner(interleaved, run.threads, lenient=not watch)
        self._watcher, self._reader, self._shown = None, None, ""
        self.is_watching = watch
        pairing = overlap if interleaved is None else None
        if watch:
            self._watcher = Watcher(run.inputs, run.tally, self._joiner, pairing, timeout)
            run.note_inventory(self._watcher.inventory, self._watcher.list_files())
        else:
            self._reader = run.read_evenly(self._joiner, pairing)

    def __iter__(self) -> Iterator["Batch | None"]:
        from mgctools.streams.content import CutShortError

        try:
            yield from self._watcher or self._reader or ()
        except CutShortError as error:
            stored = all(Path(source).exists() for source in self._run.inputs)
            if not (stored and self._run.command == "decode"):
                raise
            cause = str(error) + (" If" if str(error).endswith("?") else "; if")
            raise InputError(f"{cause} it is still being written, give --watch") from error

    def show_progress(self, tube: "Tube") -> None:
        """Oligos found against needed, whenever a watched run has been caught up with."""
        census = tube.census()
        labels = {pool.number: f"{census.label(pool)}: " for pool in census.pools}
        files = {pool: progress for pool, progress in tube.progress().items() if progress.recovered}
        states = [
            (labels[pool] if len(files) > 1 and pool is not None else "")
            + f"{one.recovered:,} oligos of "
            + (f"{one.needed:,} needed" if one.needed else "a number not yet known")
            for pool, one in files.items()
        ]
        line = f"{census.reads:,} reads so far: {listed(states) or 'no oligos yet'}"
        if line != self._shown:
            self._run.say(line if census.reads else "waiting for reads")
            self._shown = line

    def sum_up(self, tube: "Tube", pools: Sequence[int | None], used_all: bool) -> list[str]:
        """Tell of the sites of these `pools`, and of the inputs. Returns those not used up."""
        run, census, pairs = self._run, tube.census(), self._joiner.tally
        described: dict[str, Any] = {"pairs": pairs.pairs, "merged": pairs.merged}
        run.results["run"] = census.describe() | described
        if self._watcher:
            for line in self._watcher.inventory.summary():
                run.say(line)
        if pairs.pairs:
            run.say("the reads are paired, and a pair counts as one read")
        if lines := census.lines([pool for pool in census.pools if pool.number in pools]):
            for line in [*lines, census.fates()]:
                run.say(line)
        run.warn(*self._joiner.warnings())
        unread = []
        if self._reader and not used_all:
            # An input may have been parsed to its end, and its last reads never used.
            unread = self._reader.unread or [*map(source_name, run.inputs)]
            if untouched := self._reader.untouched:
                run.warn(f"the file was complete before any of {listed(untouched)} was read")
        if self._watcher and tube.read_to_the_end:
            run.warn(*(f"not read to its end: {why}" for why in self._watcher.unfinished.values()))
            run.say("the time is up" if self._watcher.timed_out else "the run has ended")
        elif self._watcher and not tube.tag and (foreign := tube.seem_foreign()):
            tags = listed([f"--tag {census.label(pool)}" for pool in foreign])
            run.warn(f"reads between other sites were taken for another library's: {tags}")
        run.results["unread_inputs"] = unread
        return unread


def listed(items: Sequence[str], separator: str = ", ") -> str:
    """The first few of a list that the report has in full."""
    return first_few(items, separator=separator, rest="more (see --report)")
