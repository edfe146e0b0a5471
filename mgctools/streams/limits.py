"""What a record may be in any format. Larger ones are refused, so memory stays bounded."""

MAX_BASES = 10_000_000
"""The longest reads reported are of about four million bases."""

MAX_HEADER_BYTES = 1 << 20
"""Leaves room for the modification tags that basecallers put in FASTQ headers."""

MAX_RECORD_BYTES = 32 << 20
"""All the text of one record, or one line of any file."""

TOO_MANY_BASES = f"the sequence is longer than the limit of {MAX_BASES:,} bases"
HEADER_TOO_LONG = f"the header is longer than the limit of {MAX_HEADER_BYTES >> 20} MiB"
RECORD_TOO_LONG = f"the record is longer than the limit of {MAX_RECORD_BYTES >> 20} MiB"
BAD_QUALITY = "a quality is not a character from '!' to '~'"
UNEVEN_QUALITIES = "the qualities are not as many as the bases"
