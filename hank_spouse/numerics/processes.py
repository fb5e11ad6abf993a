"""Work in Python that is shared between cores, by copies of this process.

Threads cannot share such work, because only one of them runs Python at a time. A copy made by
`fork` starts at once and already has users' functions and solutions. Only Linux makes one safely.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import BinaryIO, TypeVar

from . import threads

Item = TypeVar("Item")
Result = TypeVar("Result")


def count() -> int:
    """How many processes may work at once. Beside other threads of a user's, a copy could hang."""
    safe = sys.platform == "linux" and threading.current_thread() is threading.main_thread()
    return threads.free_cores() if safe else 1


def _flush() -> None:
    """A copy would otherwise repeat what waits to be printed here, and lose its own."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()


def _serve(work: Callable[[], object], pipe: int) -> None:
    """Send the result of `work` down the `pipe`, unless it fails or warns."""
    os.environ["HANK_SPOUSE_PROGRESS"] = "0"
    with warnings.catch_warnings(record=True) as caught, threads.alone():
        result = pickle.dumps(work(), pickle.HIGHEST_PROTOCOL)
    if not caught:
        if "ipykernel" not in sys.modules:  # A notebook's streams need the parent's threads.
            _flush()
        with open(pipe, "wb") as file:
            file.write(result)


def _end(process: int) -> None:
    with suppress(OSError):
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)


def _start(work: Callable[[], object], stack: ExitStack) -> BinaryIO:
    """The pipe from a new process, which the `stack` will end. If none can start, it is empty."""
    from numba.core.compiler_lock import global_compiler_lock

    (reading, writing), parent = os.pipe(), os.getpid()
    _flush()
    try:
        # A copy has only this thread, so no other may hold a lock that the copy will need.
        with global_compiler_lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            process = os.fork()
        if not process:
            os.close(reading)
            _serve(work, writing)
        stack.callback(_end, process)
    except OSError:
        pass
    finally:
        if os.getpid() != parent:
            os._exit(0)
    os.close(writing)
    return stack.enter_context(open(reading, "rb"))


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each of at most `count` items: the first here, and the others in copies.

    Results must be picklable, and are all that comes back. If a copy fails, warns or dies, its item
    is done again here, so that errors and warnings are those of a plain loop.
    """
    if len(items) < 2:
        return [function(item) for item in items]
    with ExitStack() as stack:
        pipes = [_start(partial(function, item), stack) for item in items[1:]]
        with threads.alone():
            results = [function(items[0])]
        for item, pipe in zip(items[1:], pipes, strict=True):
            try:
                sent = [pickle.loads(pipe.read())]
            except (EOFError, pickle.UnpicklingError):
                sent = []
            results += sent or [function(item)]
    return results
