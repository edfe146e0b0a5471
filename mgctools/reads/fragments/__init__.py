"""Joining reads of broken molecules into the strands that they came from."""
