"""How many reads each record stands for, where the input is of consensus or dereplicated."""

from collections.abc import Iterable, Iterator

import numpy as np

from mgctools.core.bases import Array
from mgctools.decode.undecoded import first_serials_of
from mgctools.streams.abundance import MAX_ABUNDANCE, abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import word_ints

CORRECTED = "corrected_"
"""How the name begins of each oligo that `decode --inner-only` has corrected."""


class RecordSizes:
    def __init__(self) -> None:
        self.unknown = False
        """Whether some are corrected oligos, which do not say how many reads gave them."""
        self._parts: list[Array] = []

    def note(self, batches: Iterable[Batch | None]) -> Iterator[Batch | None]:
        """The same batches. Plain reads cost nothing after their first."""
        plain = False
        for batch in batches:
            if batch and batch.header(0).startswith(CORRECTED):
                self.unknown = True
            if batch and not plain:
                plain = not self._parts and b"size=" not in batch.headers.data.tobytes()
            if batch and not plain:
                sizes = np.maximum(word_ints(batch.headers, "size"), abundances(batch.headers))
                self._parts.append(sizes.clip(max=MAX_ABUNDANCE))
            yield batch

    @property
    def hidden(self) -> int:
        """The reads beyond one for each record."""
        return sum(int(part.sum()) - len(part) for part in self._parts)

    def hidden_in(self, cluster_keys: Array) -> Array:
        """The same for the first record of each of these clusters, which has the most."""
        if not self._parts:
            return np.zeros(len(cluster_keys), np.int64)
        return np.concatenate(self._parts).take(first_serials_of(cluster_keys), mode="clip") - 1
