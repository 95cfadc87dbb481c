"""Prints the figures as markdown, and exits with 1 if any disagrees."""

import importlib
import pkgutil
import sys
from collections.abc import Iterable

import pytest

from benchmarks import validation
from benchmarks.validation.figures import Check, Origin

CHECKS = tuple(
    check
    for module in pkgutil.iter_modules(validation.__path__)
    if module.name not in ("__main__", "figures")
    for check in importlib.import_module(f"{validation.__name__}.{module.name}").CHECKS
)
_HEADINGS = ("Source", "Figure", "Published", "Ours", "Tolerance", "Agrees")


def main(checks: Iterable[Check] = CHECKS) -> int:
    found, skipped = [], []
    for check in checks:
        source = check.source + " †" * check.real_data
        try:
            found += [(source, figure) for figure in check.figures()]
        except pytest.skip.Exception as reason:  # raised by the tests' own way of finding a file
            skipped.append(f"- {source}: {check.figures.__doc__} Skipped: {reason}.")

    for origin in Origin:
        print(f"## {origin.value}\n\n| {' | '.join(_HEADINGS)} |\n|{'---|' * len(_HEADINGS)}")
        for source, figure in found:
            if figure.origin is origin:
                cells = (source, figure.what, figure.published, figure.ours, figure.tolerance)
                print(f"| {' | '.join(cells)} | {'yes' if figure.agrees else '**no**'} |")
        print()
    if skipped:
        print("## Skipped\n", *skipped, "", sep="\n")
    agreeing = sum(figure.agrees for _, figure in found)
    print(f"{agreeing} of {len(found)} rows agree. † needs a file in `../shared/data`.")
    return int(agreeing < len(found))


if __name__ == "__main__":
    sys.exit(main())
