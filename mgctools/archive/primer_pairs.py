"""The primers of an archive's units, which are fixed so that a tube needs no label to be read."""

from functools import cache
from importlib.resources import files

from mgctools.design.primer_design import PrimerPair


@cache
def primer_pairs() -> tuple[PrimerPair, ...]:
    """The default pair, then that of unit 1, unit 2 and so on.

    `primers` designed them, and none is within five edits of any stretch of another. They are
    not designed anew, since a design depends on the versions of the libraries that fold and melt.
    None of them may ever change.
    """
    _, *rows = files("mgctools.archive").joinpath("primer_pairs.csv").read_text("ascii").split()
    return tuple(PrimerPair(*row.split(",")) for row in rows)
