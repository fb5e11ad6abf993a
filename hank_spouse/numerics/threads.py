"""Work that is shared between cores.

The calling thread always works itself, and others join in if they can. It never waits for one that
has not started, and no thread spins while it waits, so a busy machine costs only the lost cores.
"""

import contextvars
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """How many threads may work at once. `NUMBA_NUM_THREADS` and `numba.set_num_threads` set it."""
    import numba  # Here, so that opening a result does not load it.

    started = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)
    return int(numba.get_num_threads() if started else vars(numba.config)["NUMBA_NUM_THREADS"])


class _Offer:
    """Work that a helper may do, unless the caller takes the lock first."""

    def __init__(self, work: Callable[[], object]) -> None:
        self.work: Callable[[], object] | None = work
        self.lock, self.context = threading.Lock(), contextvars.copy_context()
        self.error: BaseException | None = None


class _Helpers:
    """The threads that wait for offers. `busy` has one entry for each core that they have taken."""

    def __init__(self) -> None:
        self.offers: SimpleQueue[_Offer] = SimpleQueue()
        self.busy: set[_Offer] = set()
        self.count = 0

    def _serve(self) -> None:
        while True:
            offer = self.offers.get()
            if offer.lock.acquire(blocking=False):
                try:
                    offer.context.run(offer.work or bool)
                except BaseException as error:
                    offer.error = error
                self.busy.discard(offer)
                offer.lock.release()

    def offer(self, work: Callable[[], object]) -> _Offer:
        while self.count < (limit := _limit.get() or cores()):
            self.count += 1
            threading.Thread(target=self._serve, name="hank-spouse", daemon=True).start()
        self.busy.add(offer := _Offer(work))
        offer.context.run(_limit.set, limit)
        self.offers.put(offer)
        return offer

    def withdraw(self, offer: _Offer) -> None:
        """Cancel the offer or wait for its end. Meanwhile this thread's core is free for others."""
        self.busy.discard(offer)
        offer.lock.acquire()
        offer.work = None


# A limit holds in the helpers too, which `numba.set_num_threads` does not.
_helpers, _limit = _Helpers(), contextvars.ContextVar("limit", default=0)
if hasattr(os, "register_at_fork"):  # A child has none of its parent's threads.
    os.register_at_fork(after_in_child=lambda: _Helpers.__init__(_helpers))


def free_cores() -> int:
    """Those that this thread may use, with its own."""
    return max((_limit.get() or cores()) - len(_helpers.busy), 1)


@contextmanager
def alone() -> Iterator[None]:
    """Use one core, because other processes of ours have the rest."""
    token = _limit.set(1)
    try:
        yield
    finally:
        _limit.reset(token)


def share(work: Callable[[], object], most: int) -> None:
    """Call `work` here, and on free cores up to `most` calls in all. Each takes what is left."""
    offers = [_helpers.offer(work) for _ in range(min(most, free_cores()) - 1)]
    try:
        work()
    finally:
        for offer in offers:
            _helpers.withdraw(offer)
    for offer in offers:
        if offer.error:
            raise offer.error


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, on all free cores.

    It pays where the time goes to kernels or to NumPy. If some calls fail, it raises the error of
    the first such item, as a plain loop would.
    """
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    waiting = iter(range(len(items)))

    def work() -> None:
        while not errors and (k := next(waiting, None)) is not None:
            try:
                results[k] = function(items[k])
            except BaseException as error:
                errors[k] = error

    share(work, len(items))
    if errors:
        raise errors[min(errors)]
    return results


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # It has a BLAS of its own, which must be found too.

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """They spin between products, on the cores that the kernels need, which can triple the time."""
    with _libraries().limit(limits=1):
        yield
