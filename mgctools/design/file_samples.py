"""Whether the files that go into one order can be amplified, and told apart in its reads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from mgctools.core.bases import to_letters
from mgctools.core.flanks import constant_flanks
from mgctools.design.audit import PacketRows
from mgctools.design.primers import MIN_SITE_LENGTH
from mgctools.streams.batch import Batch

_SAMPLE_SIZE = 256
"""Enough oligos that no column of payload or pad passes for a constant one."""


class _Flanks(NamedTuple):
    """What all oligos of a file share."""

    lead: str
    tail: str
    length: int

    @property
    def has_sites(self) -> bool:
        return min(len(self.lead), len(self.tail)) >= MIN_SITE_LENGTH


@dataclass
class FileSamples:
    """A sample of each file in a stream of pools."""

    _samples: dict[int, Batch] = field(default_factory=dict)

    def add(self, batch: Batch, packets: Iterable[PacketRows]) -> None:
        """Takes what `audit` gives."""
        for packet, rows in packets:
            held = [self._samples[packet.file]] if packet and packet.file in self._samples else []
            if packet and (room := _SAMPLE_SIZE - sum(map(len, held))):
                self._samples[packet.file] = Batch.concatenate([*held, batch.take(rows[:room])])

    def clashes(self, *, adding_primers: bool = False) -> list[str]:
        """A warning for each set of files that share their primers and tag.

        Bare payloads of different lengths have different layouts, and may yet get their own tags.
        """
        files = defaultdict(list)
        for number, flanks in self._flanks().items():
            flanked = adding_primers or flanks.has_sites
            files[flanks.lead, flanks.tail, flanked or flanks.length].append(str(number + 1))
        return [
            f"files {' and '.join(numbers)} of the input have the same primers and tag, or none: "
            "their reads will mix, and with the same layout they cannot be decoded. Run addprimers "
            "on each alone, with its own --tag"
            for numbers in files.values()
            if len(numbers) > 1
        ]

    def lacks_sites(self) -> bool:
        return not all(flanks.has_sites for flanks in self._flanks().values())

    def _flanks(self) -> dict[int, _Flanks]:
        found = {}
        for number, sample in self._samples.items():
            lead, tail = map(to_letters, constant_flanks(sample.bases))
            found[number] = _Flanks(lead, tail, int(sample.bases.lengths.max()))
        return found
