"""How many curves are worked on at once. No curve's result depends on those beside it."""

from itertools import pairwise

# Curves that are fitted together. A search's last steps are on a few slow curves and cost NumPy's
# overhead alone, which all the curves of a chunk share.
CHUNK = 1024
# Numbers in one array, such that a formula's intermediate arrays stay in the processor's cache.
_CACHED = 16_384


def chunks(count: int) -> list[slice]:
    return _even_slices(count, CHUNK)


def cached_blocks(count: int, width: int) -> list[slice]:
    """Slices of ``count`` rows, for a formula whose arrays have ``width`` numbers for each."""
    return _even_slices(count, max(_CACHED // width, 1))


def _even_slices(count: int, most: int) -> list[slice]:
    parts = -(-count // most)
    return [slice(*ends) for ends in pairwise(count * n // (parts or 1) for n in range(parts + 1))]
