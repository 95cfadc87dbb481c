"""The command line: a parser, and a module for each command, imported only when it is asked for."""

from flows.cli.parser import main

__all__ = ["main"]
