"""The pool format of docs/format.md: what an oligo and a packet hold."""
