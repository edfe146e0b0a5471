"""What can become of a read. Kernels use the numbers, and reports the names."""

FATES = (
    "kept",
    "empty",
    "poly_g",
    "unmerged",
    "no_site",
    "too_short",
    "too_long",
    "other_tag",
    "ambiguous_tag",
    "unreadable_tag",
)
(
    KEPT,
    EMPTY,
    POLY_G,
    UNMERGED,
    NO_SITE,
    TOO_SHORT,
    TOO_LONG,
    OTHER_TAG,
    AMBIGUOUS_TAG,
    UNREADABLE_TAG,
) = range(len(FATES))
