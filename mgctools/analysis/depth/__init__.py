"""Measuring how few reads recover a file."""
