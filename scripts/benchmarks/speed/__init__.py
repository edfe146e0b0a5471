"""The time and memory of whole processes, beside their peers."""
