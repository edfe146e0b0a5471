"""Grouping reads by the oligo they came from."""
