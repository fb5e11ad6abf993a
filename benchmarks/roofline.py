"""How near the two hottest kernels come to the machine's arithmetic and memory bandwidth.

    python benchmarks/roofline.py

The limits are what BLAS reaches on a large product, and what NumPy reaches in a copy of as many
bytes as the kernel touches. Everything uses all cores, and the best of some runs counts.
"""

import timeit
from collections.abc import Callable

import numpy as np
from workload import ours

from hank_spouse.households.horizons.stationary.carrying import Carrier
from hank_spouse.households.horizons.stationary.solution import stationary
from hank_spouse.households.period.derivative import Derivative
from hank_spouse.numerics import threads

LANES = 9


def best(function: Callable[[], object], repeats: int = 40) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeats))


def copy_seconds(size: int) -> float:
    """The time to read half of `size` bytes and write the other half."""
    parts = np.ones((threads.cores(), 2, size // 16 // threads.cores()))
    return best(lambda: threads.each(lambda x: np.add(x[0], 1.0, out=x[1]), list(parts)))


def main() -> None:
    block, values, *_ = ours(200, 7)
    section = stationary(block.solve({x: values[x] for x in block.inputs})).steady.section
    derivative, period = Derivative(section, (), ()), section.period
    mixer, news = (
        Carrier(derivative, deferring=True).mixer,
        np.ones((*section.offered.shape, 2, LANES)),
    )
    matrices = derivative.backward._parts
    products = sum(len(x[2]) for x in matrices) + len(mixer.parts[2]) * news[:, 0, ..., 0].size
    size = sum(x.nbytes for matrix in matrices for x in matrix) + 2 * news.nbytes
    seconds, copying = best(lambda: derivative.backward(mixer, news)), copy_seconds(size)

    room, grids, future = period.for_values().step, section.terms.grids(), period.by_row()
    saving, touched = best(lambda: period.save(future, grids, room)), 64 * room.value.size
    saving_copy, square = copy_seconds(touched), np.ones((1500, 1500))
    peak, rate = (
        2 * len(square) ** 3 / best(lambda: square @ square, 8),
        2 * LANES * products / seconds,
    )
    print(f"BLAS: {peak / 1e9:.0f} GFLOP/s. A copy: {size / copying / 1e9:.0f} GB/s.")
    print(
        f"A step of news: {1e3 * seconds:.1f} ms, which is {rate / peak:.0%} of the arithmetic "
        f"and {copying / seconds:.0%} of the bandwidth."
    )
    print(
        f"The saving step: {1e9 * saving / room.value.size:.1f} ns a point, which is "
        f"{saving_copy / saving:.0%} of the bandwidth."
    )


if __name__ == "__main__":
    main()
