"""What the user has said of a pool's layout. Cheap to import."""

from contextlib import suppress
from dataclasses import dataclass

from mgctools.codec.format.layout import DEFAULT_PRESET, MAX_LENGTH, Layout, choose_design
from mgctools.codec.format.pool_size import check_packet_size
from mgctools.core.errors import UsageError


@dataclass(frozen=True)
class LayoutOptions:
    """Any of `encode`'s. Together they must be possible for some pool."""

    preset: str | None = None
    length: int | None = None
    inner_parities: int | None = None
    markers: bool | None = None
    outer_rate: float | None = None
    packet_size: int | None = None

    def __post_init__(self) -> None:
        length, parities = self.length, self.inner_parities
        if not self.preset:  # What is left open takes the value that rules out least.
            length = MAX_LENGTH if length is None else length
            parities = 2 * bool(self.markers) if parities is None else parities
        choose_design(
            self.preset or DEFAULT_PRESET,
            length=length,
            inner_parities=parities,
            markers=self.markers,
            outer_rate=self.outer_rate,
        )
        check_packet_size(self.packet_size)

    @property
    def known(self) -> Layout | None:
        """The layout, if these options leave nothing open."""
        complete = self.inner_parities == 0 or None not in (self.inner_parities, self.markers)
        return self.likeliest if self.preset or (self.length and complete) else None

    @property
    def likeliest(self) -> Layout | None:
        """What `encode` makes of the same options."""
        with suppress(UsageError):
            return choose_design(
                self.preset or DEFAULT_PRESET,
                length=self.length,
                inner_parities=self.inner_parities,
                markers=self.markers,
            ).layout()
        return None

    def contradicted_by(self, layout: Layout) -> list[str]:
        """The options that `encode` cannot have had, if it wrote this layout."""
        if self.known:  # Nothing else was looked for.
            return []
        markers = "--markers" if self.markers else "--no-markers"
        agreement = {
            f"--length {self.length}": self.length is None or self._fills(layout, self.length),
            f"--inner-parities {self.inner_parities}": (
                self.inner_parities in (None, layout.inner_parities)
            ),
            markers: self.markers in (None, layout.markers),
        }
        return [option for option, agrees in agreement.items() if not agrees]

    @staticmethod
    def _fills(layout: Layout, length: int) -> bool:
        return layout.length <= length and layout == Layout.fit(
            length, layout.inner_parities, layout.markers, layout.numbered
        )
