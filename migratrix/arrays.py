"""Array types shared by the models."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# As few bits as the values need, for arrays as long as a history. Widen them before multiplying.
NarrowInts = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def read_only(values: ArrayLike) -> Floats:
    """A private copy that cannot be written to, for the fields of immutable types."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
