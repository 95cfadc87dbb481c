"""Doing as a user does: pasting a refusal's advice into the settings, until the file is read."""

import tomllib

from tasks.ingest.questions import Refusal
from tests.ingest_support import read


def follow(kind, content, rounds=4):
    """The reading, and the settings that the advice added up to."""
    ratings, source = {}, {}
    for _ in range(rounds):
        try:
            reading = read(kind, content, settings={"ratings": ratings}, **source)
        except Refusal as refused:
            if not refused.advice:
                raise
            advice = tomllib.loads(refused.advice)
            ratings |= advice.get("ratings", {})
            for key, value in advice.get("sources", [{}])[0].items():
                source[key] = source.get(key, {}) | value if isinstance(value, dict) else value
        else:
            return reading, {"ratings": ratings, "sources": [source]}
    raise AssertionError(f"the advice never ends: {ratings}, {source}")
