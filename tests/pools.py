"""Random pools that carry the header words of `encode`, and FASTA as plain text."""

import numpy as np

FORWARD, REVERSE = "AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG"
PRIMERS = ("--forward", FORWARD, "--reverse", REVERSE)


def revcomp(sequence):
    return sequence.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def random_sequences(count, length, seed=0):
    letters = np.random.default_rng(seed).choice(np.frombuffer(b"ACGT", np.uint8), (count, length))
    return [row.tobytes().decode() for row in letters]


def candidates(packets=1, keep=10, each=100, length=100, seed=0):
    """(header, sequence) pairs."""
    words = f"packets={packets} index={{1}} keep={keep} candidates={each}"
    return [
        (f"oligo_{{0}}_{{1}} packet={{0}} {words}".format(*divmod(i, each)), sequence)
        for i, sequence in enumerate(random_sequences(packets * each, length, seed))
    ]


def fasta(records):
    return "".join(f">{header}\n{sequence}\n" for header, sequence in records)


def parse_fasta(data):
    lines = data.decode().splitlines()
    return [(header[1:], text) for header, text in zip(lines[::2], lines[1::2], strict=True)]


def words(header):
    return dict(word.split("=") for word in header.split()[1:] if "=" in word)
