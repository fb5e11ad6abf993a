"""Keeps BLAS's threads out of the way of Numba's."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """Between small products they would spin on Numba's cores, which can triple the time."""
    with threadpool_limits(1, "blas"):
        yield
