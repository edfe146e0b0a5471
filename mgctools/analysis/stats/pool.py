"""The properties of each oligo of a pool: those of the paper's Figure S7."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.core.ragged import Ragged
from mgctools.design.folding import FoldingPool
from mgctools.design.measures import gc_content, longest_run, require_plain_bases
from mgctools.streams.batch import Batch
from mgctools.streams.words import names


class Property(NamedTuple):
    """How a property is shown to people: multiplied by `scale`, it is in `unit`."""

    title: str
    unit: str
    scale: int = 1


PROPERTIES = {
    "gc": Property("GC content", "%", 100),
    "longest_run": Property("Longest run", "nt"),
    "dg": Property("Folding energy", "kcal/mol"),
}


@dataclass(frozen=True)
class PoolStats:
    names: Ragged
    lengths: Array
    properties: dict[str, Array]
    """A value for each oligo, under the keys of PROPERTIES; `dg` only if the pool was folded."""
    dg_engine: str | None = None
    dg_celsius: float | None = None
    dg_parameters: str | None = None

    def __len__(self) -> int:
        return self.names.size

    def name(self, oligo: int) -> str:
        return self.names.row(oligo).tobytes().decode(errors="replace")


def measure_pool(
    oligos: Iterable[Batch],
    folding_pool: FoldingPool | None = None,
    advance: Callable[[int], None] | None = None,
) -> PoolStats:
    """With a `folding_pool`, energies too; `advance` is told how many more oligos are folded."""
    labels, lengths, parts = [], [], []
    for batch in oligos:
        try:
            require_plain_bases(batch)
        except InputError as error:
            raise InputError(f"{error}, unless --reference or --reads is given") from None
        labels.append(names(batch.headers))
        lengths.append(batch.bases.lengths)
        parts.append({"gc": gc_content(batch), "longest_run": longest_run(batch)})
        if folding_pool:
            parts[-1]["dg"] = folding_pool.energies(batch, advance)
    if not any(map(np.any, lengths)):
        raise InputError("the input is empty: it holds no reads and no oligos")
    properties = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    folding = (
        (folding_pool.engine, folding_pool.celsius, folding_pool.parameters) if folding_pool else ()
    )
    return PoolStats(Ragged.concatenate(labels), np.concatenate(lengths), properties, *folding)
