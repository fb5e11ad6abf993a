"""Import sequence-jacobian quickly. Modules that need the library import this one first.

At every import it would compile several functions, and load all of scipy.stats for one of them,
which takes longer than solving a small model. Here the first are cached on disk, and the second
waits until it is used. The functions themselves are unchanged.
"""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numba


def _cached(decorator: Callable[..., Any], *signatures: Any, **options: Any) -> Any:
    return decorator(*signatures, **{"cache": True, **options})


class _Normal:
    """`scipy.stats.norm`, which is imported when it is first used."""

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("scipy.stats").norm, name)


@contextmanager
def _quickly() -> Iterator[None]:
    usual, stand_in = {x: getattr(numba, x) for x in ("njit", "guvectorize")}, ModuleType("stats")
    vars(numba).update({name: partial(_cached, decorator) for name, decorator in usual.items()})
    vars(stand_in)["norm"] = _Normal()
    sys.modules.setdefault("scipy.stats", stand_in)
    try:
        yield
    finally:
        vars(numba).update(usual)
        if sys.modules["scipy.stats"] is stand_in:
            del sys.modules["scipy.stats"]


with _quickly():
    from sequence_jacobian import ImpulseDict, JacobianDict, SteadyStateDict, create_model, simple
    from sequence_jacobian.blocks.block import Block
    from sequence_jacobian.blocks.simple_block import SimpleBlock
    from sequence_jacobian.blocks.support.simple_displacement import (
        AccumulatedDerivative,
        Displace,
        ignore,
    )
    from sequence_jacobian.utilities.ordered_set import OrderedSet

__all__ = [
    "AccumulatedDerivative",
    "Block",
    "Displace",
    "ImpulseDict",
    "JacobianDict",
    "OrderedSet",
    "SimpleBlock",
    "SteadyStateDict",
    "create_model",
    "ignore",
    "simple",
]
