"""Array aliases, and the decorators with which kernels are compiled."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

from . import threads
from .kernel_cache import KernelCache
from .tasks import Tasks

Array = NDArray[Any]
Indices = NDArray[np.int32]
# An index of this type is not tested for being negative, which can halve the time of a loop.
unsigned = cast(Callable[[Any], int], np.uint64)
Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")

_WORTH_A_THREAD = 120_000  # Nanoseconds of work. Waking a thread takes about half as long.

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it returns
# them to the system after every step, and getting them back can take as long as the step.
np.empty(31 * 2**20, np.uint8)


def _compiled(function: Function, **options: Any) -> Function:
    # Full fastmath would assume that no infinity or NaN occurs, and the kernels rely on both.
    settings: Any = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    dispatcher: Any = njit(nogil=True, **settings, **options)(function)
    if dispatcher is not function:  # It is the function itself under NUMBA_DISABLE_JIT.
        dispatcher._cache, typed = KernelCache(function), dispatcher.get_call_template
        # A caller's constant would otherwise get a version of its own, compiled in vain.
        dispatcher.get_call_template = lambda given, named: typed(
            tuple(map(types.unliteral, given)), named
        )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. It cannot allocate, and so counts no references."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel whose body is placed in its callers, so that their loops can vectorise."""
    return _compiled(function, forceinline=True, _nrt=False)


def threaded(
    nanoseconds: float, per: str
) -> Callable[[Callable[Concatenate[Tasks, Arguments], None]], Callable[Arguments, None]]:
    """A kernel that loops over `tasks.taken`, on as many threads as pay.

    It takes about so many `nanoseconds` for each entry of the argument that is called `per`.
    Callers leave out its first argument, `tasks`. It may allocate.
    """

    def decorate(function: Any) -> Any:
        position = list(inspect.signature(function).parameters).index(per) - 1
        compiled, share = _compiled(function), nanoseconds / _WORTH_A_THREAD

        @wraps(function)
        def run(*arguments: Any) -> None:
            if (most := int(arguments[position].size * share)) < 2:
                return compiled(np.zeros(1, np.int64), *arguments)
            return threads.share(partial(compiled, np.zeros(1, np.int64), *arguments), most)

        vars(run)["dispatcher"] = compiled
        return run

    return decorate


def is_stored(function: Callable[..., None]) -> bool:
    """Whether a `threaded` kernel is in the disk cache, or needs no compiling."""
    stored = getattr(vars(function)["dispatcher"], "_cache", None)
    return stored is None or stored.holds_any()
