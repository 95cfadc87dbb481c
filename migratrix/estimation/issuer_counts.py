"""Counts kept apart by issuer, for a bootstrap or a clustered variance."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from migratrix.arrays import Floats, Ints


class IssuerCounts(NamedTuple):
    """Entries of a block's array of ``shape``, in the order of their issuers. They add up."""

    shape: tuple[int, int, int]  # issuers, grades, and the cells of each grade
    issuer: Ints
    cell: Ints  # among those of all the grades
    amount: Ints

    def table(self) -> csr_array:
        """A row for each issuer, so that a bootstrap is a matrix product."""
        issuers, grades, cells = self.shape
        kept = np.flatnonzero(self.amount != 0)
        sizes = np.bincount(self.issuer[kept], minlength=issuers)
        starts = np.cumulative_sum(sizes, dtype=np.int32, include_initial=True)
        counts = self.amount[kept].astype(np.float32)  # whole numbers, so exact
        columns = self.cell[kept].astype(np.int32)
        return csr_array((counts, columns, starts), shape=(issuers, grades * cells))


def moments(blocks: Iterable[IssuerCounts]) -> tuple[Floats, Floats]:
    """Sums over issuers: of their counts, and of the products of each pair within one grade.

    The shapes are (grades, cells) and (grades, cells, cells).
    """
    members = products = np.zeros(1)
    for (issuers, grades, cells), issuer, cell, amount in blocks:
        # A dense table, with rows only for the grades that each issuer held.
        grade = cell // cells
        pair, held = grade * issuers + issuer, np.zeros(grades * issuers, dtype=np.bool_)
        held[pair] = True
        rows = np.cumulative_sum(held, include_initial=True)
        places = (rows.take(pair) - grade) * cells + cell
        table = np.bincount(places, amount, rows[-1] * cells).reshape(-1, cells)
        parts = [table[first:stop] for first, stop in pairwise(rows[::issuers])]
        members = members + [np.ones(len(part)) @ part for part in parts]
        products = products + [part.T @ part for part in parts]
    return members, products
