"""Weighted sums of neighbouring rows or columns of an image, which separable filters are made of."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, frozen
from probecast.compiled import inner_kernel, loop_kernel
from probecast.compiled.lanes import LANES, Lanes, read_along, write_along

_Sums = tuple[Lanes, Lanes, Lanes, Lanes]

_NOTHING = frozen(np.empty(0))
_GROUP = 4  # rows of a product, which share their reading of the image
_AT_ONCE = 2 * LANES  # columns
_ALONG_ROW = 4 * LANES  # sums of a row's convolution at a time
_STRIP = 16 * _AT_ONCE  # columns, so that the rows of one group stay in the cache for the next


@dataclass(frozen=True)
class Band:
    """A matrix whose entries lie in a band. Each group of its rows has a window on the columns."""

    rows: int
    first: Integers  # (groups,): where the window starts
    weights: Floats  # (groups, the window's width, _GROUP)

    @classmethod
    def of(cls, first: Integers, weights: Floats, columns: int) -> "Band":
        """Row r has its `weights` (rows, k) in the columns from first[r] on, which never falls."""
        rows, width = weights.shape
        group, place = np.divmod(np.arange(rows), _GROUP)
        window = width + int((first - first[_GROUP * group]).max())
        starts = np.minimum(first[::_GROUP], columns - window)
        grouped = np.zeros((len(starts), window, _GROUP))
        within = (first - starts[group])[:, None] + np.arange(width)
        grouped[group[:, None], within, place[:, None]] = weights
        return cls(rows, starts, grouped)

    def __matmul__(self, image: Floats) -> Floats:
        columns = image.shape[1]
        if columns < _AT_ONCE:
            return (self @ np.pad(image, ((0, 0), (0, _AT_ONCE - columns))))[:, :columns].copy()
        product = np.empty((self.rows, columns))
        _sum_rows(self.first, self.weights, frozen(image).reshape(-1), columns, _NOTHING, product.reshape(-1))
        return product

    def subtract(self, whole: Floats, image: Floats, out: Floats) -> None:
        """out = whole - self @ image, in one pass. `out` is contiguous, and is not `whole`."""
        if image.shape[1] < _AT_ONCE:
            out[:] = whole - self @ image
            return
        whole, values = frozen(whole).reshape(-1), frozen(image).reshape(-1)
        _sum_rows(self.first, self.weights, values, image.shape[1], whole, out.reshape(-1))


def convolve_rows(image: Floats, taps: Floats, scales: Floats) -> None:
    """Convolve each row of a contiguous image with symmetric `taps`, and multiply it by `scales`, in place."""
    length = image.shape[1] + _ALONG_ROW
    _convolve_rows(image, taps, scales, np.zeros(length + len(taps)), np.empty(length))


@inner_kernel
def _plus(sums: _Sums, weights: Floats, k: int, value: Lanes) -> _Sums:
    a, b, c, d = sums
    return (
        a + weights[k, 0] * value,
        b + weights[k, 1] * value,
        c + weights[k, 2] * value,
        d + weights[k, 3] * value,
    )


@loop_kernel
def _sum_rows(
    first: Integers, weights: Floats, image: Floats, columns: int, whole: Floats, product: Floats
) -> None:
    """The rows of `image` and `product` follow one another, and have so many `columns`.

    Unless `whole` is empty, `product` gets what the sums leave of it.
    """
    rows = len(product) // columns
    for strip in range(0, columns, _STRIP):
        for group in range(len(first)):
            own = weights[group]
            for column in range(strip, min(strip + _STRIP, columns), _AT_ONCE):
                column = min(column, columns - _AT_ONCE)  # the last ones overlap those before
                left = right = (0.0, 0.0, 0.0, 0.0)
                for k in range(len(own)):
                    at = (first[group] + k) * columns + column
                    left = _plus(left, own, k, read_along(image, at))
                    right = _plus(right, own, k, read_along(image, at + LANES))
                for row in range(min(_GROUP, rows - _GROUP * group)):
                    at, a, b = (_GROUP * group + row) * columns + column, left[row], right[row]
                    if len(whole):
                        a, b = read_along(whole, at) - a, read_along(whole, at + LANES) - b
                    write_along(product, at, a)
                    write_along(product, at + LANES, b)


@loop_kernel
def _convolve_rows(image: Floats, taps: Floats, scales: Floats, padded: Floats, sums: Floats) -> None:
    middle = padded[len(taps) // 2 :]
    for number in range(len(image)):
        row = image[number]
        for i in range(len(row)):
            middle[i] = row[i]
        for i in range(0, len(row), _ALONG_ROW):
            a = b = c = d = 0.0  # four sums, so that none waits for the one before
            for k in range(len(taps)):
                a += taps[k] * read_along(padded, i + k)
                b += taps[k] * read_along(padded, i + k + LANES)
                c += taps[k] * read_along(padded, i + k + 2 * LANES)
                d += taps[k] * read_along(padded, i + k + 3 * LANES)
            for k in range(4):
                write_along(sums, i + k * LANES, (a, b, c, d)[k])
        for i in range(len(row)):
            row[i] = scales[i] * sums[i]
