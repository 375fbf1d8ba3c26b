"""The cheapest assignment of rows to columns, in a time that the table's size alone bounds.

SciPy's dense solver takes at most rows² × columns steps, and lets other threads run meanwhile. Its sparse solver must
not be used: that can take exponential time (SciPy's issue 26147), and holds Python's lock throughout.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .market import Floats, Numbers


def cheapest_cells(rows: Numbers, columns: Numbers, costs: Floats) -> Numbers:
    """One of these cells for each row, and no two in a column, at the least cost. Returns their positions.

    The cells come in order of row and then column, and some such choice must exist.
    """
    row, column = _renumbered(rows), _renumbered(columns)
    height, width = row[-1] + 1, column.max() + 1
    table = np.full((height, width), np.inf)
    # The solver seats one row at a time. A queue that is filled from its back displaces few flights on the way, which
    # makes it about four times as quick.
    table[height - 1 - row, column] = costs
    _, chosen = linear_sum_assignment(table)
    return np.asarray(np.searchsorted(row * width + column, np.arange(height) * width + chosen[::-1]))


def _renumbered(numbers: Numbers) -> Numbers:
    """The same numbers, from 0 and with no gaps."""
    return np.asarray((np.bincount(numbers) > 0).cumsum()[numbers] - 1)
