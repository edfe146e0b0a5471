"""What a file holds once its compression and its text encoding are undone, told by content."""

import codecs
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from typing import Any

from mgctools.core.errors import InputError
from mgctools.streams.files import Source, open_input, source_name

HEAD_BYTES = 1 << 16
"""How much of a file's start is looked at to tell what it is."""

_READ_BYTES = 1 << 18
"""Large enough that the cost of a call is lost in the copying; small beside a batch."""
_MAX_LAYERS = 3
"""A file is sometimes compressed again by mistake; an archive that holds itself must still end."""
_BGZF = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BGZF_FULL = range(0xFF00 - 1024, 0xFF00 + 1)
"""The bytes of text in any block but the last of htslib's, which may stop at the end of a line."""
_SHORT_READ_FASTQ = re.compile(rb"@.*\n.{0,1000}\n\+")
_BCL2FASTQ_HEADER = re.compile(rb"@\S+ \d:[NY]:")
_ZSTD_MODULE = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"

# A zstd file may open with a skippable frame, as those of pzstd do.
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9])|(?P<xz>\xfd7zX)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
)
_DECOMPRESSORS = {
    "bzip2": ("bz2", "BZ2Decompressor"),
    "xz": ("lzma", "LZMADecompressor"),
    "zstd": (_ZSTD_MODULE, "ZstdDecompressor"),
}
_ENCODINGS = (
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"([\t-~]\0){2}", "utf-16-le"),
    (rb"(\0[\t-~]){2}", "utf-16-be"),
)


class CutShortError(InputError):
    """The input stops as it might if it were still being written."""


@dataclass
class Tally:
    """What has been read so far, and what was passed over."""

    records: int = 0
    skipped_secondary: int = 0
    """Secondary and supplementary alignments, which repeat a read."""
    skipped_duplex_parents: int = 0
    """Simplex reads (`dx:i:-1`) whose molecule also has a duplex read."""
    file_bytes: int = 0
    """Bytes as stored, before decompression."""
    skipped_copies: int = 0
    """Reads that another file had already given, as when a run is kept as FASTQ and as BAM."""
    placeholder_qualities: int = 0
    """Of the records, those whose qualities were a placeholder, and were set aside."""


class Content:
    """A stream of bytes in chunks, whose start can be inspected before it is consumed."""

    def __init__(self, name: str, chunks: Iterable[bytes]) -> None:
        self.name = name
        rest, start = iter(chunks), b""
        while len(start) < HEAD_BYTES and (chunk := next(rest, None)) is not None:
            start += chunk
        self.head = start[:HEAD_BYTES]
        self._chunks = filter(None, chain([start], rest))

    def __iter__(self) -> Iterator[bytes]:
        return self._chunks

    def preview(self) -> "Content":
        """The head alone, which can be read without consuming anything."""
        return Content(self.name, [self.head])

    def reader(self) -> io.BufferedReader:
        """The same bytes as a file, whose reads fall short only at the end."""
        return io.BufferedReader(_ChunkFile(self._chunks), _READ_BYTES)

    def error(self, line: int, problem: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.name}, line {line}: {problem}")


def read_content(source: Source, tally: Tally | None = None) -> Content:
    """The decompressed bytes of a file. Reading on to a cut or to damage raises InputError."""
    content = Content(source_name(source), _stored(source, tally or Tally()))
    for _ in range(_MAX_LAYERS):
        if not (magic := _MAGIC.match(content.head)):
            break
        content = Content(content.name, _decompressed(content, str(magic.lastgroup)))
    return content


def as_text(content: Content) -> Content:
    """Text without a byte-order mark, in which every line end has a newline.

    UTF-16 and UTF-32 become UTF-8; other bytes stay as they are.
    """
    for pattern, encoding in _ENCODINGS:
        if re.match(pattern, content.head):
            content = Content(content.name, _transcoded(content, encoding))
            break
    chunks = iter(content)
    chunks = chain([next(chunks, b"").removeprefix(codecs.BOM_UTF8)], chunks)
    if b"\r" in content.head[:-1] and b"\n" not in content.head.rstrip(b"\n"):
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return Content(content.name, chunks)


def _stored(source: Source, tally: Tally) -> Iterator[bytes]:
    with open_input(source) as file:
        while chunk := file.read(_READ_BYTES):
            tally.file_bytes += len(chunk)
            yield chunk


def _decompressed(content: Content, compression: str) -> Iterator[bytes]:
    if compression == "gzip":
        chunks = _gunzipped(content)
    else:
        module, decompressor = _DECOMPRESSORS[compression]
        chunks = _members(content, getattr(import_module(module), decompressor))
    try:
        yield from chunks
    except EOFError:
        raise CutShortError(f"{content.name}: the {compression} data is cut short") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has an error class of its own.
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(f"{content.name}: the {compression} data is damaged ({error})") from None


def _gunzipped(content: Content) -> Iterator[bytes]:
    from xopen import xopen

    tail = b""

    def watched() -> Iterator[bytes]:
        nonlocal tail
        for chunk in content:
            tail = (tail + chunk[-HEAD_BYTES:])[-HEAD_BYTES:]
            yield chunk

    with xopen(Content(content.name, watched()).reader(), "rb", format="gz", threads=0) as file:
        yield (text := file.read(_READ_BYTES))
        yield from iter(lambda: file.read(_READ_BYTES), b"")
    if _BGZF.match(content.head) and _lost_blocks(tail, text):
        raise EOFError


def _lost_blocks(tail: bytes, text: bytes) -> bool:
    """Whether BGZF, which ends in `tail` and whose content starts with `text`, was cut short.

    Cut between two blocks it is still valid gzip, and only the missing end block tells. But
    bcl2fastq never writes one, so FASTQ may do without if it has that program's headers, or a last
    block that is not full. A cut within a record is still found by the parser.
    """
    blocks = [block.start() for block in _BGZF.finditer(tail)]
    if not blocks or tail.startswith(_BGZF_END, blocks[-1]):
        return False
    if not _SHORT_READ_FASTQ.match(text):
        return True
    return int.from_bytes(tail[-4:], "little") in _BGZF_FULL and not _BCL2FASTQ_HEADER.match(text)


def _members(content: Content, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Concatenated archives. `bz2.open` and `lzma.open` would drop a damaged later one silently."""
    member = None
    for data in content:
        while True:
            if member is None:
                if not (data := data.lstrip(b"\0")):
                    break
                member = new_decompressor()
            yield member.decompress(data, _READ_BYTES)
            data = b""
            if member.eof:
                data, member = member.unused_data, None
            elif member.needs_input:
                break
    if member is not None:
        raise EOFError


def _transcoded(content: Content, encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(content, encoding))
    except UnicodeError:
        problem = f"the {encoding.upper()} text is damaged or cut short"
        raise CutShortError(f"{content.name}: {problem}") from None


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size
