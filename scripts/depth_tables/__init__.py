"""The tables of scripts/depth-tables."""
