"""`python -m mgctools`."""

from mgctools.cli.main import main

main()
