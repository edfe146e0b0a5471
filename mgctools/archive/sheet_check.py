"""Reading a sheet back before it is paid for."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from mgctools.archive.catalogue import read_catalogue
from mgctools.archive.options import SITE_LENGTH
from mgctools.archive.packing import Archive, PackedUnit
from mgctools.archive.unit import CATALOGUE, open_unit
from mgctools.core.bases import to_codes
from mgctools.core.errors import InputError, MgcError
from mgctools.core.ragged import Ragged
from mgctools.decode.recovery import decode_reads
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches


def check_sheet(archive: Archive, sheet: Path | Batch, threads: int = 1) -> None:
    """Every row must be the oligo that was meant, and each unit's rows must give back its files."""
    rows = sheet if isinstance(sheet, Batch) else Batch.concatenate(read_batches([sheet]))
    meant = Ragged.concatenate([unit.oligos.bases for unit in archive.pools])
    try:
        if not all(map(np.array_equal, rows.bases, meant)):
            raise InputError("its rows are not the oligos that were written")
        bases, between = rows.bases.data.reshape(len(rows), -1), defaultdict(list)
        for row, sites in enumerate(np.hstack([bases[:, :SITE_LENGTH], bases[:, -SITE_LENGTH:]])):
            between[sites.tobytes()].append(row)
        payloads = Batch(rows.headers, Ragged.from_matrix(bases[:, SITE_LENGTH:-SITE_LENGTH]))
        for unit in archive.pools:
            own = between[to_codes("".join(unit.primers.sites)).tobytes()]
            _check_unit(unit, decode_reads([payloads.take(own)], threads=threads).content())
    except MgcError as error:
        raise MgcError(f"the sheet failed its check, and was not saved: {error}") from None


def _check_unit(unit: PackedUnit, content: bytes) -> None:
    opened = open_unit(content) if content == unit.content else None
    # Inflating is zlib's work, and ends in each file's checksum.
    if not opened or unit.files != {m.name: sum(map(len, m.chunks())) for m in opened.members}:
        raise InputError(f"it does not give back {unit.name}")
    if unit.place and unit.place.number == CATALOGUE:
        read_catalogue(opened.members, unit.place.units)
