"""Tubes of files between random primers, and raw reads of them."""

import random
import warnings
from typing import NamedTuple

import mgctools
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.design.primers import reverse_complement
from mgctools.streams.batch import Batch


class File(NamedTuple):
    content: bytes
    forward: str
    reverse: str
    tag: str
    oligos: Batch

    @property
    def closing(self):
        """What follows the payload."""
        return self.tag + reverse_complement(self.reverse)


class Lab(random.Random):
    def bases(self, length):
        return "".join(self.choices("ACGT", k=length))

    def primers(self):
        return self.bases(self.randint(18, 25)), self.bases(self.randint(18, 25))

    def file(self, size=2000, preset="medium", primers=None, tag="", pad=0):
        content, (forward, reverse) = self.randbytes(size), primers or self.primers()
        pool = mgctools.encode(content, preset)
        with warnings.catch_warnings(action="ignore"):  # Random primers are poor ones.
            length = int(pool.bases.lengths[0]) + pad
            oligos = mgctools.add_primers(pool, forward, reverse, tag=tag, pad_to=length)
        return File(content, forward, reverse, tag, oligos)

    def sequence(self, files, profile="nanopore", depth=8):
        oligos = Batch.concatenate(file.oligos for file in files)
        return Batch.concatenate(simulate(oligos, PROFILES[profile], depth, self.randrange(10**6)))

    def foreign(self, count, length=200):
        return Batch.from_strings(self.bases(length) for _ in range(count))
