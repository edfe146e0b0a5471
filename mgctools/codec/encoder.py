"""From a file to its pool, one packet at a time."""

import hashlib
import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, NamedTuple, cast

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Design, Layout
from mgctools.codec.format.packet import DIGEST_BYTES, FileShape, Packet
from mgctools.codec.format.pool_size import Candidates, Geometry
from mgctools.codec.format.whitening import Rows, whiten
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.outer.additive_fft import interpolate
from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

_CHUNK_BYTES = 1 << 20
"""Read at a time: enough that the calls cost nothing beside the hashing."""
_MAX_SPOOL_IN_MEMORY = 4 << 20
"""A small piped file never touches the disk, and a large one never fills the memory."""


class Encoding(NamedTuple):
    geometry: Geometry
    batches: Iterator[Batch]
    """One for each packet."""


@contextmanager
def encode_stream(
    source: BinaryIO, design: Design, candidates: Candidates = 1, threads: int = 1
) -> Iterator[Encoding]:
    """Encode what is left of `source`.

    Every packet describes the whole file, so the file is read twice; a pipe is first copied to a
    temporary file, which keeps memory flat.
    """
    with ExitStack() as cleanup:
        if not source.seekable():
            spool = cleanup.enter_context(tempfile.SpooledTemporaryFile(_MAX_SPOOL_IN_MEMORY))
            shutil.copyfileobj(source, spool, _CHUNK_BYTES)
            source = cast(BinaryIO, spool)
            source.seek(0)
        start, whole = source.tell(), hashlib.sha256()
        while chunk := source.read(_CHUNK_BYTES):
            whole.update(chunk)
        geometry = Geometry.plan(source.tell() - start, design, candidates)
        source.seek(start)
        code = InnerCode.build(geometry.layout)
        packets = _read_packets(source, geometry, whole.digest())
        threads = min(threads, geometry.shape.packets)
        yield Encoding(
            geometry,
            ordered_map(lambda packet: _encode_packet(packet, geometry, code), packets, threads),
        )


def encode_every_position(content: bytes, layout: Layout, packets: int) -> Iterator[Batch]:
    """For each packet, all the oligos that any outer rate and any filter could have kept."""
    shape, code = FileShape(len(content), packets), InnerCode.build(layout)
    fragments = shape.fragments(layout.fragment_bytes)
    geometry = Geometry(layout, shape, fragments, POSITIONS, POSITIONS)
    for packet in _read_packets(io.BytesIO(content), geometry, hashlib.sha256(content).digest()):
        yield _encode_packet(packet, geometry, code)


def _read_packets(source: BinaryIO, geometry: Geometry, sha256: bytes) -> Iterator[Packet]:
    shape, again = geometry.shape, hashlib.sha256()
    for number in range(shape.packets):
        content = source.read(len(shape.byte_range(number)))
        again.update(content)
        if number == shape.packets - 1 and again.digest() != sha256:
            raise InputError("the file changed while it was being encoded")
        yield Packet(shape, sha256[:DIGEST_BYTES], number, content)


def to_fragments(packet: Packet, layout: Layout) -> Array:
    """The packet as K rows of 16-bit symbols."""
    count = packet.shape.fragments(layout.fragment_bytes)
    data = packet.to_bytes().ljust(count * layout.fragment_bytes, b"\0")
    return np.frombuffer(data, ">u2").astype(np.uint16).reshape(count, -1)


def _encode_packet(packet: Packet, geometry: Geometry, code: InnerCode) -> Batch:
    """The outer code, whitening, then the inner code."""
    layout, indices = geometry.layout, np.arange(geometry.candidates)
    fragments = to_fragments(packet, layout)
    symbols = interpolate(indices[: geometry.fragments], fragments, geometry.candidates)
    rows = Rows(np.full_like(indices, packet.number), indices, symbols)
    headers = compose(
        f"oligo_{packet.number}_",
        indices,
        f" packet={packet.number} packets={geometry.shape.packets} index=",
        indices,
        f" keep={geometry.keep} candidates={geometry.candidates}",
    )
    return Batch(headers, Ragged.from_matrix(encode_messages(code, whiten(rows, layout))))
