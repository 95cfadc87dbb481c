"""Words for the person at the terminal: progress on standard error, results on standard output."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

# File names and cells are users' text, and must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str) -> None:
    with suppress(OSError):  # a log on a full disk must not stop the run
        _write(sys.stderr, text)


def show(text: str) -> None:
    _write(sys.stdout, text)


def show_json(document: object) -> None:
    show(json.dumps(document, indent=1, default=str))


@contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    """As ``| head`` does. That neither stops the command nor changes its exit status."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _write(stream: TextIO, text: str) -> None:
    plain = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    with reader_may_leave(stream):
        print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream)
