"""Choosing a layout for a channel."""
