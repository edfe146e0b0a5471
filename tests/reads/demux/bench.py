"""Oligos and reads for the demux tests, made without the package's own simulator."""

import random

from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.reads.demux.samples import parse_tags
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch

F, SITE = "AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG"
PRIMERS = ("--forward", F, "--reverse-site", SITE)
TAGS = ("GGAT", "AGTG", "CAAG", "GACA", "CTGT", "TAGC")
ADAPTERS = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")


class Bench(random.Random):
    def bases(self, length):
        return "".join(self.choices("ACGT", k=length))

    def payloads(self, count, length=126):
        return [self.bases(length) for _ in range(count)]

    def other(self, base):
        return self.choice("ACGT".replace(base, ""))

    def substitute(self, sequence, *places):
        return "".join(self.other(b) if i in places else b for i, b in enumerate(sequence))

    def noisy(self, sequence, rate, mix=(0.527, 0.447, 0.026)):
        def damage(base):
            return self.choices([self.other(base), "", self.bases(1) + base], mix)[0]

        return "".join(damage(base) if self.random() < rate else base for base in sequence)

    def either_strand(self, sequence):
        return self.choice([sequence, reverse_complement(sequence)])


def mates_of(insert, cycles):
    strands = zip((insert, reverse_complement(insert)), ADAPTERS, strict=True)
    return [(strand + adapter + "G" * cycles)[:cycles] for strand, adapter in strands]


def fastq(reads, names=None):
    names = names or [f"r{i}" for i in range(len(reads))]
    return "".join(f"@{n}\n{r}\n+\n{'I' * len(r)}\n" for n, r in zip(names, reads, strict=True))


def sequences(text):
    return text.decode().splitlines()[1::4]


def run(reads, tags=(), sites=(F, SITE), threads=1, **options):
    """Each payload as (number of its read, sequence, number of its tag), and the tally."""
    samples = parse_tags(tags)
    tally, found = DemuxTally(samples), []
    batch = Batch.from_strings(reads, map(str, range(len(reads))))
    settings = Options(Sites(*sites), samples, **options)
    for block, numbers in demultiplex([batch], settings, tally, threads=threads):
        read_numbers = [int(block.header(i).split()[0]) for i in range(len(block))]
        found += zip(read_numbers, block.sequences(), numbers.tolist(), strict=True)
    assert tally.reads == len(reads)
    return found, tally
