"""Simulated synthesis, storage and sequencing."""
