"""Primers and tags as people type them. Light enough for `--help` to import."""

import re
import unicodedata
from typing import NamedTuple

from mgctools.core.errors import UsageError

# NFKC has already turned an acute accent into a space and a combining mark.
_PRIME = "['`\u2018\u2019\u2032\u02b9\u0301]"
_SEPARATORS = re.compile("[\\s\u2010-\u2015\u2212\u200b\ufeff-]")
_COMPLEMENT = str.maketrans("ACGTRYSWKMBDHVN", "TGCAYRSWMKVHDBN")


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


def parse_primer(text: str, role: str = "the primer") -> str:
    """The bases of a primer or tag typed in either case, with spaces, or as `5'-...-3'`."""
    letters = bare_letters(text)
    if letters.startswith("3"):
        raise UsageError(f"{role} {text!r} is written 3' to 5'; give it 5' to 3'")
    if stray := re.search("[^ACGT]", letters):
        raise UsageError(f"{role} {text!r} has {stray[0]!r}; only A, C, G and T are allowed")
    if not letters:
        raise UsageError(f"{role} is empty")
    return letters


def resolve_sites(
    forward: str | None, reverse: str | None = None, reverse_site: str | None = None
) -> Sites | None:
    """The sites meant by the three primer options, or None if none of them is given.

    `reverse` is the primer as ordered; `reverse_site` is its reverse complement.
    """
    if reverse is not None and reverse_site is not None:
        raise UsageError(
            "give --reverse (the primer as ordered) or --reverse-site (as on the oligo), not both"
        )
    site = None
    if reverse is not None:
        site = reverse_complement(parse_primer(reverse, "--reverse"))
    elif reverse_site is not None:
        site = parse_primer(reverse_site, "--reverse-site")
    if forward is None and site is None:
        return None
    if forward is None:
        raise UsageError("a reverse primer needs --forward as well")
    if site is None:
        raise UsageError("--forward needs --reverse or --reverse-site as well")
    return Sites(parse_primer(forward, "--forward"), site)
