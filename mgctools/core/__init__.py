"""Primitives that every stage shares."""
