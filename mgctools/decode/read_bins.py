"""Undecoded reads on disk, by the key of one round."""

from collections.abc import Iterable

from mgctools.decode.undecoded import Parcel, Undecoded
from mgctools.reads.bins.footprint import read_bytes
from mgctools.reads.bins.keys import RoundKey
from mgctools.streams.memory import Memory
from mgctools.streams.spill import Bin, Spill


class ReadBins(Spill):
    def __init__(self, key: RoundKey, memory: Memory) -> None:
        super().__init__(memory)
        self.key = key
        self.clusters = 0
        """A read that is in none counts as one."""

    def send(self, parcels: Iterable[Parcel]) -> None:
        for parcel in parcels:
            keys = self.key.of(parcel.bases, parcel.bounds)
            self.add(keys, read_bytes(1, parcel.bases.lengths), parcel)
            self.clusters += int((~parcel.follows).sum())

    def fetch(self, bin_: Bin) -> Undecoded:
        return Undecoded.of_parcel(Parcel(*self.read(bin_)))
