"""Lets `python -m commonwatt` run the command."""

from commonwatt.cli import main

main()
