"""Compiled sparse kernels. They read the matrix once for all loads, where pyamg's read it once for each.

A matrix comes as `starts`, `columns` and flat `blocks` of its lower triangle, so that each row ends with its
diagonal block. Vectors are flat too, with the loads innermost. The block size and the number of loads are
constants to the compiler, so a function makes each kernel for them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from femtim.arrays import Floats, Ints
from femtim.fem.simd import MOST_SUMS, add_scaled, registers
from femtim.jit import FAST, compiled

Kernel = Callable[..., Any]
_index = np.uint64  # unsigned indices spare the test for negative ones


@cache
def sweep_kernel(size: int, loads: int) -> Kernel:
    width = size * loads
    assert width <= MOST_SUMS

    @compiled(**FAST)
    def sweep(
        starts: Ints,
        columns: Ints,
        blocks: Floats,
        inverses: Floats,
        forces: Floats,
        x: Floats,
        rest: Floats,
        first: int,
        stop: int,
        backward: bool,
    ) -> None:
        """Gauss–Seidel on some rows: x = D⁻¹ (forces − L x + rest). Each row then takes its Lᵀ x from `rest`.

        A backward sweep also leaves forces − L x in the row's own `rest`.
        """
        left = registers()
        solved = registers()
        passed = registers()  # so that each entry of `rest` is read and written once for a block
        for step in range(stop - first):
            row = stop - 1 - step if backward else first + step
            here, begin, diagonal = row * width, starts[row], starts[row + 1] - 1
            for k in range(width):
                left[k], solved[k] = -forces[_index(here + k)], 0.0
            for place in range(
                diagonal - begin
            ):  # in the sweep's direction, which memory is fetched ahead in
                entry = diagonal - 1 - place if backward else begin + place
                there = columns[_index(entry)] * width
                for j in range(size):
                    for i in range(size):
                        value = blocks[_index((entry * size + i) * size + j)]
                        add_scaled(left, i * loads, value, x, there + j * loads, loads)
            for k in range(width):
                from_later_rows = rest[_index(here + k)]
                rest[_index(here + k)] = -left[k] if backward else 0.0
                left[k] -= from_later_rows
            for i in range(size):
                for j in range(size):
                    value = inverses[_index((row * size + i) * size + j)]
                    add_scaled(solved, i * loads, value, left, j * loads, loads)
            for k in range(width):  # both `left` and `solved` have the opposite sign
                x[_index(here + k)] = -solved[k]
            for entry in range(begin, diagonal):
                there = columns[_index(entry)] * width
                for k in range(width):
                    passed[k] = 0.0
                for j in range(size):
                    for i in range(size):
                        value = blocks[_index((entry * size + i) * size + j)]
                        add_scaled(passed, j * loads, value, solved, i * loads, loads)
                for j in range(size):
                    add_scaled(rest, there + j * loads, 1.0, passed, j * loads, loads)

    return sweep


@cache
def product_kernel(size: int, loads: int) -> Kernel:
    width = size * loads
    assert width <= MOST_SUMS

    @compiled(**FAST)
    def product(
        starts: Ints,
        columns: Ints,
        blocks: Floats,
        x: Floats,
        out: Floats,
        first: int,
        stop: int,
        whole: bool,
    ) -> None:
        """Add some rows' part of L x to `out`, or of the `whole` (L + D + Lᵀ) x."""
        sums = registers()
        own = registers()
        for row in range(first, stop):
            here, begin, diagonal = row * width, starts[row], starts[row + 1] - 1
            for k in range(width):
                sums[k], own[k] = out[_index(here + k)], x[_index(here + k)]
            for entry in range(begin, diagonal + whole):
                there = columns[_index(entry)] * width
                for j in range(size):
                    for i in range(size):
                        value = blocks[_index((entry * size + i) * size + j)]
                        add_scaled(sums, i * loads, value, x, there + j * loads, loads)
            for k in range(width):
                out[_index(here + k)] = sums[k]
            if not whole:
                continue
            for entry in range(begin, diagonal):
                there = columns[_index(entry)] * width
                for j in range(size):
                    for i in range(size):
                        value = blocks[_index((entry * size + i) * size + j)]
                        add_scaled(out, there + j * loads, value, own, i * loads, loads)

    return product


@cache
def transfer_kernel(width: int) -> Kernel:
    assert width <= MOST_SUMS

    @compiled(**FAST)
    def transfer(
        starts: Ints, columns: Ints, weights: Floats, x: Floats, out: Floats, first: int, stop: int
    ) -> None:
        """Add some rows of P x to `out`, for a plain sparse matrix P and rows of x that are `width` long."""
        sums = registers()
        for row in range(first, stop):
            for k in range(width):
                sums[k] = out[_index(row * width + k)]
            for entry in range(starts[row], starts[row + 1]):
                add_scaled(sums, 0, weights[_index(entry)], x, columns[_index(entry)] * width, width)
            for k in range(width):
                out[_index(row * width + k)] = sums[k]

    return transfer


@cache
def dot_kernel(loads: int) -> Kernel:
    @compiled(**FAST)
    def dot(a: Floats, b: Floats, out: Floats) -> None:
        """Each load's sum of a × b."""
        sums = registers()
        for k in range(loads):
            sums[k] = 0.0
        for row in range(len(a) // loads):
            for k in range(loads):
                sums[k] += a[_index(row * loads + k)] * b[_index(row * loads + k)]
        for k in range(loads):
            out[k] = sums[k]

    return dot


@cache
def combination_kernel(loads: int) -> Kernel:
    @compiled(**FAST)
    def combine(a: Floats, x: Floats, b: Floats, y: Floats) -> None:
        """x = a x + b y, with factors a and b for each load."""
        factors = registers()
        for k in range(loads):
            factors[k], factors[loads + k] = a[k], b[k]
        for row in range(len(x) // loads):
            for k in range(loads):
                at = _index(row * loads + k)
                x[at] = factors[k] * x[at] + factors[loads + k] * y[at]

    return combine


@cache
def galerkin_kernel(size: int) -> Kernel:
    width = size * size

    @compiled(**FAST)
    def galerkin(
        starts: Ints,
        columns: Ints,
        blocks: Floats,
        down: tuple[Ints, Ints, Floats],
        up: tuple[Ints, Ints, Floats],
        first: int,
        stop: int,
    ) -> tuple[Ints, Ints, Floats]:
        """Some rows of Pᵀ (L + D / 2) P, as their lengths, columns and flat blocks. `down` is Pᵀ and `up` is P."""
        coarse_nodes = len(down[0]) - 1
        sums, seen = np.zeros(coarse_nodes * width), np.full(coarse_nodes, -1, np.int32)
        reached, lengths = np.empty(coarse_nodes + 1, np.int32), np.empty(stop - first, np.int64)
        found, values, total = np.empty(0, np.int32), np.empty(0), 0
        for row in range(first, stop):
            count = 0
            for link in range(down[0][row], down[0][row + 1]):
                fine = down[1][link]
                for entry in range(starts[fine], starts[fine + 1]):
                    column = _index(columns[_index(entry)])
                    weight = down[2][link] * (0.5 if entry == starts[fine + 1] - 1 else 1.0)
                    for other in range(up[0][column], up[0][column + _index(1)]):
                        target = up[1][_index(other)]
                        reached[_index(count)] = target
                        count += seen[_index(target)] != row
                        seen[_index(target)] = row
                        add_scaled(
                            sums, target * width, weight * up[2][_index(other)], blocks, entry * width, width
                        )
            if total + count > len(found):
                more = total + count + 20 * (stop - row)
                found = np.concatenate((found, np.empty(more, np.int32)))
                values = np.concatenate((values, np.empty(more * width)))
            for target in reached[:count]:
                found[total] = target
                for k in range(width):
                    values[total * width + k], sums[target * width + k] = sums[target * width + k], 0.0
                total += 1
            lengths[row - first] = count
        return lengths, found[:total], values[: total * width]

    return galerkin
