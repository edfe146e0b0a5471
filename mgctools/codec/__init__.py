"""The DNA-MGC+ code and the pool format."""
