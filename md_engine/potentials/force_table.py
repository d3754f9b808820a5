"""A table as the kernels read it: cubics in x = r²/r_c², which need no root and no division.

Each halving of x holds equally many pieces, so the leading bits of the number x say in which it
lies. The pieces thus crowd towards small r, where a wall is steep and where F/r is singular.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.workspace import TABLE_RANGE, Floats, ForceTable

_MANTISSA_BITS = 52
_BITS = range(8, 12)  # each halving has 2⁸ pieces, which fit the processor's cache, or up to 2¹¹
_TOLERANCE = 1e-6  # of the force, beyond which the pieces are made finer
_LEAST_X = 2.0**-64  # closer than this, a bounded potential's force fades to zero
_NODES, _PROBES = np.array([0, 0.25, 0.75, 1]), np.array([0.1, 0.5, 0.9])  # in a piece


class ForceCurve(NamedTuple):
    """The force −u′(r) of one pair of species, which must not come closer than `limit`."""

    force: Callable[[Floats], Floats]
    limit: float
    cutoff: float


class _Pieces(NamedTuple):
    first: int  # the leading bits of the first piece
    least_x: float
    cubics: Floats
    levels: Floats
    error: float


def force_table(curves: Sequence[ForceCurve], curve_of_kind: np.ndarray) -> ForceTable:
    for bits in _BITS:
        fits = [_pieces(curve, _MANTISSA_BITS - bits) for curve in curves]
        if max(fit.error for fit in fits) <= _TOLERANCE:
            break
    starts = np.cumsum([0, *(len(fit.cubics) for fit in fits)])
    ranges = [
        (curve.cutoff**-2, fit.least_x, curve.limit**2 or -1.0, start - fit.first)
        for curve, fit, start in zip(curves, fits, starts, strict=False)
    ]
    return ForceTable(
        trailing_bits=_MANTISSA_BITS - bits,
        ranges=np.array(ranges, TABLE_RANGE)[curve_of_kind],
        cubics=np.concatenate([fit.cubics for fit in fits]),
        levels=np.concatenate([fit.levels for fit in fits]),
    )


def laplacian_table(table: ForceTable, dimensions: int) -> ForceTable:
    """One that gives ∇²u in place of −u′/r. A term xⁿ of that becomes −(d + 2n) xⁿ."""
    return table._replace(cubics=-(dimensions + 2 * np.arange(4)) * table.cubics)


def _pieces(curve: ForceCurve, trailing_bits: int) -> _Pieces:
    """The last piece starts at the cut-off, x = 1, and is zero."""
    least_x = max((curve.limit / curve.cutoff) ** 2, _LEAST_X)
    first, last = np.array([least_x, 1.0]).view(np.int64) >> trailing_bits
    edges = (np.arange(first, last + 1) << trailing_bits).view(float)
    # The first piece is fitted from where the table starts, and over its full width.
    starts, widths = np.maximum(edges[:-1], least_x)[:, None], np.diff(edges)[:, None]

    def distances(places: Floats) -> Floats:
        return curve.cutoff * np.sqrt(starts + widths * places)

    through = np.linalg.inv(np.vander(_NODES, increasing=True))
    local = _product(curve.force(distances(_NODES)) / distances(_NODES), through)
    cubics = _in_powers_of_x(local, starts, widths)

    exact = curve.force(probes := distances(_PROBES))
    misses = np.abs(probes * _values(cubics, starts + widths * _PROBES) - exact).max(axis=1)
    # A force counts as weak against any stronger one further out, and against the typical one.
    typical = np.median(np.abs(curve.force(np.linspace(curve.limit, curve.cutoff, 101))))
    scales = np.maximum.accumulate(np.abs(exact).max(axis=1)[::-1])[::-1] + typical

    # The energy is the force's exact integral, u = level − (r_c²/2) ∫₀ˣ cubic dx, and is conserved.
    ends = np.column_stack([edges[:-1], edges[1:]])
    lower, upper = (0.5 * curve.cutoff**2 * ends * _values(cubics / np.arange(1, 5), ends)).T
    levels = np.cumsum((upper - lower)[::-1])[::-1] + lower
    return _Pieces(
        int(first),
        least_x,
        np.vstack([cubics, np.zeros(4)]),
        np.append(levels, 0.0),
        float(np.max(misses / np.maximum(scales, np.finfo(float).tiny))),
    )


def _product(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix.T, with a rounding that no library's threads or alignment can change."""
    return np.sum(rows[:, None, :] * matrix, axis=2)


def _values(cubics: Floats, x: Floats) -> Floats:
    a, b, c, d = cubics.T[:, :, None]
    return a + x * (b + x * (c + x * d))


def _in_powers_of_x(cubics: Floats, starts: Floats, widths: Floats) -> Floats:
    """From the powers of (x − start)/width."""
    a, b, c, d = (cubics / widths ** np.arange(4)).T
    s = starts[:, 0]
    return np.column_stack(
        [a - s * (b - s * (c - s * d)), b - s * (2 * c - 3 * s * d), c - 3 * s * d, d]
    )
