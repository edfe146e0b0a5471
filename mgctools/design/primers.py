"""Primers and tags as people type them. Light enough for `--help` to import."""

import re
import unicodedata
from functools import partial
from typing import NamedTuple

from mgctools.core.errors import UsageError

# NFKC has already turned an acute accent into a space and a combining mark.
_PRIME = "['`\u2018\u2019\u2032\u02b9\u0301]"
_SEPARATORS = re.compile("[\\s\u2010-\u2015\u2212\u200b\ufeff-]")
_COMPLEMENT = str.maketrans("ACGTRYSWKMBDHVN", "TGCAYRSWMKVHDBN")
_MODIFICATION = re.compile(
    r"/[53](?![^/]*(deoxy|d[ACGTUI]\b))[^/\s]+/|\[(phos|btn|6?-?fam)\w*\]|\*", re.IGNORECASE
)
"""As vendors write an end label that is no base, such as `/5Phos/`, or a phosphorothioate bond."""
_MAX_AMBIGUOUS_SHARE = 1 / 3
"""Sites are scored as if each letter were one base, so more would be found by chance."""

MIN_SITE_LENGTH = 10
"""Fewer bases could anchor no primer."""
MIN_TAG_LENGTH = 4
"""The paper's. `demux` corrects no error in a shorter tag."""
MAX_TAG_LENGTH = 31
"""The most bases that fit in an int64, at two bits each."""
DEFAULT_TAG_DISTANCE = 3
"""The least at which a tag with one error is still nearest itself."""

IUPAC = {base: base for base in "ACGT"} | {
    "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC",
    "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT",
}  # fmt: skip
"""The bases that each letter stands for."""


class Sites(NamedTuple):
    """The two primer sites, both as they stand on the oligo's own strand."""

    forward: str
    reverse: str

    @property
    def reverse_primer(self) -> str:
        return reverse_complement(self.reverse)


def reverse_complement(letters: str) -> str:
    """Of upper-case letters, IUPAC ambiguities included."""
    return letters.translate(_COMPLEMENT)[::-1]


def bare_letters(text: str) -> str:
    """`5'-acg uac-3'` becomes `ACGTAC`. Whatever else is in the text stays in it."""
    letters = _SEPARATORS.sub("", unicodedata.normalize("NFKC", text))
    return re.sub(f"^5{_PRIME}?|3{_PRIME}?$", "", letters).upper().replace("U", "T")


def parse_primer(text: str, role: str = "the primer", *, degenerate: bool = False) -> str:
    """The bases of a primer or tag typed in either case, with spaces, or as `5'-/5Phos/...-3'`.

    A `degenerate` one may have IUPAC letters: reads can be searched for it, but no oligo made.
    """
    letters = bare_letters(_MODIFICATION.sub("", text))
    if letters.startswith("3"):
        raise UsageError(f"{role} {text!r} is written 3' to 5'; give it 5' to 3'")
    if stray := next((at for at in letters if at not in (IUPAC if degenerate else "ACGT")), None):
        allowed = "A, C, G, T and IUPAC letters" if degenerate else "A, C, G and T"
        raise UsageError(f"{role} {text!r} has {stray!r}; only {allowed} are allowed")
    if not letters:
        raise UsageError(f"{role} is empty")
    inner = letters.strip("N")
    if not inner or len(re.findall("[^ACGT]", inner)) > _MAX_AMBIGUOUS_SHARE * len(inner):
        raise UsageError(f"{role} {text!r} has too many ambiguous letters to be found in reads")
    return letters


def resolve_sites(
    forward: str | None,
    reverse: str | None = None,
    reverse_site: str | None = None,
    *,
    degenerate: bool = False,
) -> Sites | None:
    """The sites meant by the three primer options, or None if none of them is given.

    `reverse` is the primer as ordered; `reverse_site` is its reverse complement.
    """
    if reverse is not None and reverse_site is not None:
        raise UsageError(
            "give --reverse (the primer as ordered) or --reverse-site (as on the oligo), not both"
        )
    parse = partial(parse_primer, degenerate=degenerate)
    site = None
    if reverse is not None:
        site = reverse_complement(parse(reverse, "--reverse"))
    elif reverse_site is not None:
        site = parse(reverse_site, "--reverse-site")
    if forward is None and site is None:
        return None
    if forward is None:
        raise UsageError("a reverse primer needs --forward as well")
    if site is None:
        raise UsageError("--forward needs --reverse or --reverse-site as well")
    return Sites(parse(forward, "--forward"), site)
