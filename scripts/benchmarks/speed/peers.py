"""The steps around the peers, each run as a process: `peers.py STEP ARGUMENT...`.

Records are read with cutadapt's dnaio, and sequences written as FASTA to standard output.
"""

import random
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import dnaio
import pyabpoa

_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def sequences(path: str) -> list[str]:
    with dnaio.open(path) as records:
        return [record.sequence for record in records]


def write(strands: Iterable[str]) -> None:
    sys.stdout.writelines(f">{number}\n{strand}\n" for number, strand in enumerate(strands))


def clusters(reads: str, listing: str | None) -> Iterator[list[str]]:
    """By their cluster= words, or by CD-HIT's listing of reads that `shuffle` numbered."""
    if listing:
        numbered = sequences(reads)
        for members in Path(listing).read_text().split(">Cluster")[1:]:
            yield [numbered[int(number)] for number in re.findall(r">(\d+)", members)]
        return
    with dnaio.open(reads) as records:
        for _, members in groupby(records, lambda read: read.name.split("cluster=")[1].split()[0]):
            yield [record.sequence for record in members]


def shuffle(reads: str, share: str = "1") -> None:
    """The first share of the reads, in random order and with bare numbers for names."""
    found = sequences(reads)
    found = found[: round(len(found) * float(share))]
    random.Random(0).shuffle(found)
    write(found)


def abpoa(reads: str, listing: str | None = None) -> None:
    aligner = pyabpoa.msa_aligner()
    write(
        aligner.msa(members, out_cons=True, out_msa=False).cons_seq[0]
        for members in clusters(reads, listing)
    )


def kalign(reads: str, listing: str) -> None:
    """The paper's consensus: a multiple alignment of each cluster, then a majority vote."""

    def vote(members: list[str]) -> str:
        if len(members) == 1:
            return members[0]
        fasta = "".join(f">{number}\n{read}\n" for number, read in enumerate(members))
        command = ["kalign", "--nthreads", "1", "--format", "fasta", "--output", "aligned.fa"]
        subprocess.run(command, input=fasta.encode(), capture_output=True, check=True)
        columns = zip(*sequences("aligned.fa"), strict=True)
        return "".join(Counter(column).most_common(1)[0][0] for column in columns).replace("-", "")

    write(map(vote, clusters(reads, listing)))


def exact(references: str, strands: str) -> None:
    """Tell on standard error how many references are among the strands, either way round."""
    found = set(sequences(strands))
    found |= {strand.translate(_COMPLEMENT)[::-1] for strand in found}
    print(len(found.intersection(sequences(references))), file=sys.stderr)


STEPS = {step.__name__: step for step in (shuffle, abpoa, kalign, exact)}
STEPS[sys.argv[1]](*sys.argv[2:])
