"""Files, pools and reads for the codec's tests."""

import random

from pools import revcomp

from mgctools.codec.encoder import _encode_packet
from mgctools.codec.format.layout import choose_design
from mgctools.codec.format.packet import FileShape
from mgctools.codec.format.pool_size import Geometry
from mgctools.codec.inner.code import InnerCode


def random_bytes(size, seed=0):
    return random.Random(seed).randbytes(size)


def shuffled(items, seed=0):
    return random.Random(seed).sample(list(items), len(items))


def either_strand(sequences, seed=0):
    rng = random.Random(seed)
    return [revcomp(sequence) if rng.random() < 0.5 else sequence for sequence in sequences]


def bare_fasta(sequences):
    """As another tool would write them: without any header words."""
    return "".join(f">s{i}\n{sequence}\n" for i, sequence in enumerate(sequences))


def sequences_of(records):
    """Of FASTA or FASTQ with one line a sequence."""
    return records.decode().splitlines()[1 :: 4 if records.startswith(b"@") else 2]


class Forged:
    """A packet of any bytes."""

    def __init__(self, data):
        self.number, self.shape, self.to_bytes = 0, FileShape(len(data), 1), lambda: data


def forged_pool(data, preset="medium"):
    """Well-formed oligos around a packet that `encode` would never write."""
    return packet_oligos(Forged(data), Geometry.plan(len(data), choose_design(preset)))


def packet_oligos(packet, geometry):
    return _encode_packet(packet, geometry, InnerCode.build(geometry.layout)).sequences()
