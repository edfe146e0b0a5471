"""Checking an order sheet before it is paid for."""
