"""Array aliases and the one set of options with which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.int32]
# The index of a `prange` loop is unsigned, and would turn sums with other integers into floats.
signed = cast(Callable[[int], int], np.int64)
Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    # Full fastmath would assume that no infinity or NaN occurs, and the kernels rely on both.
    settings = {"cache": True, "error_model": "numpy", "fastmath": {"contract"}, **options}
    return cast(Callable[[Function], Function], njit(**settings))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. It cannot allocate, and so counts no references."""
    return _compiler(_nrt=False)(function)


def inlined(function: Function) -> Function:
    """A kernel whose body is placed in its callers, so that their loops can vectorise."""
    return _compiler(forceinline=True, _nrt=False)(function)


def threaded(function: Function) -> Function:
    """A kernel whose `prange` loops use all cores."""
    return _compiler(parallel={"prange": True})(function)
