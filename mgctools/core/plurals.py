"""Numbers with their nouns, for messages."""


def counted(number: int, noun: str) -> str:
    """As in "1 read" and "1,200 reads"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
