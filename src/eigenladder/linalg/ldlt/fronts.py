"""Kernels of the multifrontal method (Duff and Reid), each on a run of fronts of a `Tree`.

A front is a dense matrix of which only the upper triangle counts. Its first rows become those of
D L^T, and are stored one after the other, each from its diagonal on. The rest goes to its parent.
"""

import numpy as np
from llvmlite.binding import add_symbol
from numba import types, uint64
from numba.extending import get_cython_function_address

from eigenladder.arrays import Array
from eigenladder.linalg.ldlt.dissection import Tree
from eigenladder.machine.compiling import kernel

_PANEL, _STRIP = 128, 16  # pivots that update the rest of a front, and of a panel, at once
_BLAS_WORK = 1500  # below this many products, a call to BLAS does not pay

# By name, since a kernel that holds an address could not be kept on disk.
add_symbol("eigenladder_dsyrk", get_cython_function_address("scipy.linalg.cython_blas", "dsyrk"))
_dsyrk = types.ExternalFunction("eigenladder_dsyrk", types.none(*[types.voidptr] * 10))


@kernel
def _update(front: Array, first: int, last: int, low: int, high: int) -> None:
    """Eliminate the pivots `first` to `last` from the rows `low` to `high`."""
    size = len(front)
    if (last - first) * (high - low) * (size - low) > _BLAS_WORK and high - low > 1:
        _update_by_blas(front, first, last, low, high)
        return
    for row in range(low, high):
        target, pivot = front[row, row:], first
        while pivot + 4 <= last:
            p0, p1 = front[pivot, row:], front[pivot + 1, row:]
            p2, p3 = front[pivot + 2, row:], front[pivot + 3, row:]
            w0, w1 = p0[0] / front[pivot, pivot], p1[0] / front[pivot + 1, pivot + 1]
            w2, w3 = p2[0] / front[pivot + 2, pivot + 2], p3[0] / front[pivot + 3, pivot + 3]
            for k in range(uint64(size - row)):
                target[k] -= w0 * p0[k] + w1 * p1[k] + w2 * p2[k] + w3 * p3[k]
            pivot += 4
        for single in range(pivot, last):
            _add(target, -front[single, row] / front[single, single], front[single, row:])


@kernel
def _update_by_blas(front: Array, first: int, last: int, low: int, high: int) -> None:
    width, count = len(front) - low, last - first
    rows = min(max(width // 6, 32), 256)  # few enough that little of the lower triangle is computed
    plain, scaled, weights = np.empty((width, count)), np.empty((rows, count)), np.empty(count)
    for pivot in range(count):
        weights[pivot] = -1 / front[first + pivot, first + pivot]
    for k in range(uint64(width)):
        for pivot in range(uint64(count)):
            plain[k, pivot] = front[uint64(first) + pivot, uint64(low) + k]
    for top in range(0, high - low, rows):
        height = min(rows, high - low - top)
        for k in range(height):
            for pivot in range(uint64(count)):
                scaled[k, pivot] = weights[pivot] * plain[top + k, pivot]
        product = np.dot(scaled[:height], plain[top:].T)
        for k in range(height):
            _add(front[low + top + k, low + top + k :], 1.0, product[k, k:])


@kernel
def _update_border(front: Array, count: int) -> None:
    """Most of the work: one symmetric update for the positive pivots, and one for the others."""
    width, positives = len(front) - count, 0
    scaled = np.empty((count, width))
    for pivot in range(count):
        is_positive = front[pivot, pivot] > 0
        place = positives if is_positive else count - 1 - pivot + positives
        positives += is_positive
        weight = 1 / np.sqrt(abs(front[pivot, pivot]))
        for k in range(uint64(width)):
            scaled[uint64(place), k] = weight * front[uint64(pivot), uint64(count) + k]
    _add_gram(front[count:, count:], -1.0, scaled[:positives])
    _add_gram(front[count:, count:], 1.0, scaled[positives:])


@kernel
def _add_gram(target: Array, weight: float, rows: Array) -> None:
    """The upper triangle of `target += weight * rows.T @ rows`; to Fortran, it is the lower."""
    if len(rows):
        flags, reals = np.array((ord("L"), ord("N")), np.uint8), np.array((weight, 1.0))
        sizes = np.array((len(target), len(rows), target.strides[0] // 8), np.int32)
        _dsyrk(
            flags.ctypes, flags[1:].ctypes, sizes.ctypes, sizes[1:].ctypes, reals.ctypes,
            rows.ctypes, sizes.ctypes, reals[1:].ctypes, target.ctypes, sizes[2:].ctypes,
        )  # fmt: skip


@kernel
def _add(target: Array, weight: float, source: Array) -> None:
    for k in range(uint64(len(target))):
        target[k] += weight * source[k]


@kernel
def _eliminate(front: Array, count: int) -> None:
    for panel in range(0, count, _PANEL):
        panel_end = min(panel + _PANEL, count)
        for strip in range(panel, panel_end, _STRIP):
            strip_end = min(strip + _STRIP, panel_end)
            for pivot in range(strip + 1, strip_end):
                _update(front, strip, pivot, pivot, pivot + 1)
            _update(front, strip, strip_end, strip_end, panel_end)
        _update(front, panel, panel_end, panel_end, count)
    if count * (len(front) - count) ** 2 > 4 * _BLAS_WORK:
        _update_border(front, count)
    else:
        _update(front, 0, count, count, len(front))


@kernel
def _add_child(front: Array, child: Array, places: Array) -> None:
    skipped = len(child) - len(places)
    for row in range(len(places)):
        target, source = front[places[row]], child[skipped + row, skipped:]
        for k in range(uint64(row), uint64(len(places))):
            target[places[k]] += source[k]


@kernel
def factorise(
    tree: Tree, starts: Array, factor: Array, first: int, last: int,
    matrices: tuple[tuple[Array, Array, Array], ...], shift: float,
    children: tuple[Array, Array], diagonal: Array,
) -> Array:  # fmt: skip
    """Of A - shift B. Returns the last front. `children` are the first's, if it has any."""
    place_of, waiting = np.empty(len(tree.order), np.uint32), [children[0], children[1]]
    for index in range(first, last):
        low, count = tree.pivots[index], tree.pivots[index + 1] - tree.pivots[index]
        border = tree.borders[tree.spans[index] : tree.spans[index + 1]]
        size = count + len(border)
        for place in range(size):
            place_of[low + place if place < count else border[place - count]] = place

        front = np.empty((size, size))
        for row in range(size):
            front[row, row:] = 0.0
        for term in range(2 if shift else 1):
            (pointers, columns, data), weight = matrices[term], -shift if term else 1.0
            for row in range(count):
                vertex = tree.order[low + row]
                for entry in range(uint64(pointers[vertex]), uint64(pointers[vertex + 1])):
                    position = tree.positions[columns[entry]]
                    if position >= low + row:
                        front[row, place_of[position]] += weight * data[entry]
        if tree.left[index] >= 0:
            for child in (index - 1, tree.left[index]):
                places = tree.places[tree.spans[child] : tree.spans[child + 1]]
                _add_child(front, waiting.pop(), places)

        _eliminate(front, count)
        start = starts[index]
        for row in range(count):
            diagonal[low + row], source = front[row, row], front[row, row:]
            for k in range(uint64(size - row)):
                factor[uint64(start) + k] = source[k]
            start += size - row
        waiting.append(front)
    return waiting.pop()


@kernel
def forward(
    tree: Tree, starts: Array, factor: Array, first: int, last: int,
    x: Array, passed: Array, local: Array,
) -> None:  # fmt: skip
    """Solve with L. What a front changes on its border goes to its parent through `passed`."""
    for index in range(first, last):
        low, count = tree.pivots[index], tree.pivots[index + 1] - tree.pivots[index]
        span, start = tree.spans[index], starts[index]
        size = count + tree.spans[index + 1] - span
        for k in range(size):
            local[k] = x[low + k] if k < count else 0.0
        if tree.left[index] >= 0:
            for child in (index - 1, tree.left[index]):
                for entry in range(uint64(tree.spans[child]), uint64(tree.spans[child + 1])):
                    local[tree.places[entry]] += passed[entry]
        for row in range(count):
            x[low + row], weight = local[row], local[row] / factor[start]
            for k in range(uint64(1), uint64(size - row)):
                local[uint64(row) + k] -= weight * factor[uint64(start) + k]
            start += size - row
        for k in range(uint64(size - count)):
            passed[uint64(span) + k] = local[uint64(count) + k]


@kernel
def backward(
    tree: Tree, starts: Array, factor: Array, first: int, last: int, x: Array, local: Array
) -> None:
    """Solve with D L^T."""
    for index in range(last - 1, first - 1, -1):
        low, count = tree.pivots[index], tree.pivots[index + 1] - tree.pivots[index]
        span, start = tree.spans[index], starts[index + 1]
        size = count + tree.spans[index + 1] - span
        for k in range(uint64(size - count)):
            local[uint64(count) + k] = x[tree.borders[uint64(span) + k]]
        for row in range(count - 1, -1, -1):
            start -= size - row
            total = 0.0
            for k in range(uint64(1), uint64(size - row)):
                total += local[uint64(row) + k] * factor[uint64(start) + k]
            x[low + row] = local[row] = (x[low + row] - total) / factor[start]
