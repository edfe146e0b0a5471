"""Store files in synthetic DNA with the DNA-MGC+ codec."""

__version__ = "0.1.0"
