"""Parting reads into bins that can be worked on alone, when they are too many for one place."""
