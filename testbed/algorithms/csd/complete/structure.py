"""The exact structure of a unitary matrix: entries that stand alone, and parts that no entry connects."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from testbed.algorithms.csd.auto.standard import columns_at, standard_order
from testbed.algorithms.csd.complete.factors import Linked
from testbed.algorithms.orthonormal import polished
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision
from testbed.precision.workbench import Workbench

#: As a power of u, the largest entry between two parts that is taken for an error. Removing it changes all else by its
#: square.
STRAY = 0.625


def part_labels(x: Matrix) -> tuple[Matrix, Matrix] | None:
    """For each matrix of a stack, the connected part of each row and of each column. None if no matrix has two."""
    count, m, _ = x.shape
    if x[:, :1].all():
        return None
    matrix, row, column = np.nonzero(x)
    size = 2 * m * count
    edges = 2 * m * matrix + row, 2 * m * matrix + m + column
    graph = scipy.sparse.coo_array((np.ones(len(row), bool), edges), (size, size))  # SciPy loads it only now
    parts, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    labels = labels.reshape(count, 2 * m)
    return (labels[:, :m], labels[:, m:]) if parts > count else None


def restore_zeros(factors: list[Matrix], labels: list[Matrix], fp: Precision, bench: Workbench) -> None:
    """Confine each column to the part of its largest entry, in each matrix in which only errors lie outside."""
    is_clean, strays = np.ones(len(labels[0]), bool), []
    for factor, label in zip(factors, labels, strict=True):
        sizes = np.abs(bench.plain(factor))
        own = np.take_along_axis(label, sizes.argmax(axis=1), axis=1) if sizes.size else label
        strays.append(label[:, :, None] != own[:, None, :])
        is_clean &= sizes.max(axis=(1, 2), where=strays[-1], initial=0) <= float(fp.u) ** STRAY
    for factor, stray in zip(factors, strays, strict=True):
        factor[stray & is_clean[:, None, None]] = bench.fp.scalar(0)


class Loners(NamedTuple):
    """The entries of one matrix that are alone in their row and their column, and the rest of it: its core."""

    rows: Vector
    columns: Vector
    values: Vector
    core_rows: Vector
    core_columns: Vector

    @classmethod
    def of(cls, x: Matrix) -> "Loners | None":
        if x.all():
            return None
        is_entry = x != 0
        first = is_entry.argmax(axis=1)
        is_alone = (np.count_nonzero(is_entry, axis=1) == 1) & (np.count_nonzero(is_entry, axis=0)[first] == 1)
        if not is_alone.any():
            return None
        rows, columns = np.flatnonzero(is_alone), first[is_alone]
        return cls(rows, columns, x[rows, columns], np.flatnonzero(~is_alone), np.delete(np.arange(len(x)), columns))

    def joined(self, core: Linked, p: int, q: int, bench: Workbench) -> Linked:
        """The factors of the whole, as the general way would give them."""
        fp, m = bench.fp, len(self.rows) + len(self.core_rows)
        values = polished(self.values[:, None, None].copy(), bench)[:, 0, 0]
        ones = values * 0 + 1

        def widened(columns: Matrix, core_places: Vector, places: Vector, entries: Vector, rows: slice) -> Matrix:
            """Columns of the core's factor, and then one for each loner, on these rows of the whole."""
            whole = fp.zeros((1, columns.shape[2] + len(places), rows.stop - rows.start), values).mT
            inside = core_places[(core_places >= rows.start) & (core_places < rows.stop)]
            whole[:, inside - rows.start, : columns.shape[2]] = columns
            whole[0, places - rows.start, columns.shape[2] + np.arange(len(places))] = entries
            return whole

        def block(u: Matrix, v: Matrix, rows: slice, columns: slice) -> tuple[Matrix, Matrix]:
            """Both sides of an identity block. The standard basis is v1's, or else that of u."""
            own = (self.rows >= rows.start) & (self.rows < rows.stop)
            own &= (self.columns >= columns.start) & (self.columns < columns.stop)
            on_left, on_right = (values, ones) if columns is left else (ones, values.conj())
            u = widened(u, self.core_rows, self.rows[own], on_left[own], rows)
            v = widened(v, self.core_columns, self.columns[own], on_right[own], columns)
            if not u.size:
                return u, v
            order = standard_order(v if columns is left else u, bench)
            return columns_at(u, order), columns_at(v, order)

        top, bottom, left, right = slice(0, p), slice(p, m), slice(0, q), slice(q, m)
        (u11, u1, u12), (v11, v1, v21) = (_thirds(f, core.at_zero, core.rotations) for f in (core.u1, core.v1))
        k22 = core.u2.shape[2] - core.rotations - core.at_right
        (u22, u2, u21), (v22, v2, v12) = (_thirds(f, k22, core.rotations) for f in (core.u2, core.v2))
        (u11, v11), (u21, v21) = block(u11, v11, top, left), block(u21, v21, bottom, left)
        (u12, v12), (u22, v22) = block(u12, v12, top, right), block(u22, v22, bottom, right)
        none = np.zeros(0, int)
        u1, u2 = (widened(u, self.core_rows, none, none, rows) for u, rows in ((u1, top), (u2, bottom)))
        v1, v2 = (widened(v, self.core_columns, none, none, rows) for v, rows in ((v1, left), (v2, right)))
        at_zero, at_right = v11.shape[2], v21.shape[2]

        def padded(d: Vector, first: Any, last: Any) -> Vector:
            middle = _thirds(d, core.at_zero, core.rotations)[1]
            return np.hstack([fp.zeros((1, at_zero)) + first, fp.array(middle), fp.zeros((1, at_right)) + last])

        factors = [u11, u1, u12], [u22, u2, u21], [v11, v1, v21], [v22, v2, v12]
        u1, u2, v1, v2 = (np.concatenate(parts, axis=2) for parts in factors)
        theta, c, s = padded(core.theta, 0, fp.half_pi), padded(core.c, 1, 0), padded(core.s, 0, 1)
        return Linked(u1, u2, v1, v2, theta, c, s, at_zero, at_right)


def _thirds(x: Matrix, first: int, second: int) -> list[Matrix]:
    return np.split(x, [first, first + second], axis=-1)
