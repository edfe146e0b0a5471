"""How few reads recover a file, and whether a byte is ever wrong. Trials run in this process."""
