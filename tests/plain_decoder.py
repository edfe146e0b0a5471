"""A decoder for error-free oligos, written from docs/format.md with the standard library alone."""

import hashlib
import re
from collections import defaultdict
from functools import reduce
from operator import xor
from pathlib import Path

DOCUMENT = (Path(__file__).parents[1] / "docs" / "format.md").read_text(encoding="utf-8")
BARCODES = re.findall(r"\b[ACGT]{12}\b", DOCUMENT.split("## Barcode table")[1])


class Field:
    def __init__(self, polynomial):
        self.order, self.exp = (1 << polynomial.bit_length() - 1) - 1, [1]
        while len(self.exp) < self.order:
            doubled = self.exp[-1] << 1
            self.exp.append(doubled ^ polynomial if doubled > self.order else doubled)
        self.log = {value: power for power, value in enumerate(self.exp)}

    def scale(self, value, power):
        """value * 2^power."""
        return value and self.exp[(self.log[value] + power) % self.order]


INNER, OUTER = Field(0x11D), Field(0x1002D)


def scramble(symbol):
    for _ in range(3):
        symbol = (symbol * 0x9E37 + 0x79B9) % 2**16
        symbol ^= symbol >> 7
    return symbol


UNSCRAMBLE = {scramble(index): index for index in range(2**16)}


def mask(packet, index, column):
    z = (packet * 2**32 + index * 2**16 + column + 1) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return (z ^ z >> 31) % 2**16


def digest(data):
    return hashlib.sha256(data).digest()[:8]


def to_bytes(bases):
    return int(bases.translate(str.maketrans("ATCG", "0123")), 4).to_bytes(len(bases) // 4)


def syndrome(codeword, power):
    return reduce(lambda total, byte: INNER.scale(total, power) ^ byte, codeword)


def messages_of(oligos):
    if not all(oligo[-12:] in BARCODES for oligo in oligos):
        return [to_bytes(oligo) for oligo in oligos]
    bodies = [oligo[:-12] for oligo in oligos]
    if all(re.fullmatch("(.{8}AC)+", body) for body in bodies):
        bodies = [re.sub("(.{8})AC", r"\1", body) for body in bodies]
    checks = [bytes([BARCODES.index(oligo[-12:])]) for oligo in oligos]
    codewords = [to_bytes(body) + check for body, check in zip(bodies, checks, strict=True)]
    parities = next(power for power in range(66) if any(syndrome(one, power) for one in codewords))
    return [codeword[:-parities] for codeword in codewords]


def packets_of(messages, numbered):
    """{packet number: {index: row}}."""
    packets = defaultdict(dict)
    for message in messages:
        symbols = [int.from_bytes(message[at : at + 2]) for at in range(0, len(message), 2)]
        index = UNSCRAMBLE[symbols.pop(0)]
        number = symbols.pop(0) ^ mask(0, index, 0xFFFF) if numbered else 0
        packets[number][index] = [one ^ mask(number, index, j) for j, one in enumerate(symbols)]
    return packets


def interpolate(rows, x):
    """Lagrange's formula, in every column."""
    if x in rows:
        return rows[x]
    terms = []
    for i, row in rows.items():
        power = sum(OUTER.log[x ^ j] - OUTER.log[i ^ j] for j in rows if j != i)
        terms.append([OUTER.scale(symbol, power) for symbol in row])
    return [reduce(xor, column) for column in zip(*terms, strict=True)]


def open_packet(number, rows):
    """The description of the file and this packet's share of it, or None."""
    data = b"".join(symbol.to_bytes(2) for x in range(len(rows)) for symbol in interpolate(rows, x))
    length, packets = int.from_bytes(data[4:10]), int.from_bytes(data[10:12]) + 1
    share = -(-length // packets)
    content = data[28:][: min(share, length - number * share)]
    holds = digest(data[:20] + number.to_bytes(2) + content) == data[20:28]
    return (data[:20], content) if holds and data[:4] == b"MGC\x01" else None


def decode(oligos):
    messages = messages_of(oligos)
    for numbered in (True, False):
        opened = [open_packet(*packet) for packet in sorted(packets_of(messages, numbered).items())]
        if all(opened):
            content = b"".join(share for _, share in opened)
            if all(description[12:] == digest(content) for description, _ in opened):
                return content
    raise ValueError("these oligos do not make a file")
