"""Where a sweep's points run: in this process, in local processes, or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from itertools import islice
from typing import Any

import psutil

from ..errors import HankSpouseError, HankSpouseWarning, InputError
from ..limits import check_machine_memory
from ..numerics.threads import cores
from .checkpoint import Outcome
from .schema import Scenario

Task = Callable[[Any], Mapping[str, float]]
Tasks = Callable[[int], Task | None]  # A point's task, or None while it must wait for others.
Finished = Iterator[tuple[int, Outcome]]
_BYTES = 3e9  # For each local process.
_LEAST_BYTES = 300_000_000  # What a process takes once it has imported the solvers.
_ALONE = threading.RLock()  # Dask has threads, but the filters of warnings belong to a process.


def attempt(task: Task, settings: Scenario) -> Outcome:
    summary, error = {}, ""
    with _ALONE, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HankSpouseWarning)
        try:
            summary = {name: float(x) for name, x in task(settings).items()}
        except Exception as fault:  # One point must not stop the rest, whatever went wrong.
            error = str(fault) if isinstance(fault, HankSpouseError) else repr(fault)
    ours = (w for w in caught if issubclass(w.category, HankSpouseWarning))
    return Outcome(summary, error, [f"{w.category.__name__}: {w.message}" for w in ours])


def _ready(tasks: Tasks, waiting: list[int], most: int) -> list[tuple[int, Task]]:
    """Take from those `waiting` the first that can start, up to the `most`."""
    ready = list(islice(((k, task) for k in waiting if (task := tasks(k))), most))
    for k, _ in ready:
        waiting.remove(k)
    return ready


def _here(tasks: Tasks, points: Mapping[int, Scenario]) -> Finished:
    waiting = list(points)
    while waiting:
        ((k, task),) = _ready(tasks, waiting, 1)
        yield k, attempt(task, points[k])


def _in_processes(tasks: Tasks, points: Mapping[int, Scenario], count: int) -> Finished:
    """Run the points locally, each process in its own pool so that a crash loses one point."""
    # Unlike multiprocessing, loky does not run the user's script again in each process.
    import loky

    threads = str(max(cores() // count, 1))
    names = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    env = dict.fromkeys(names, threads) | {"HANK_SPOUSE_PROGRESS": "0"}
    waiting, running, idle = list(points), dict[Any, tuple[int, Any]](), list[Any]()
    try:
        while waiting or running:
            for k, task in _ready(tasks, waiting, count - len(running)):
                # The timeout ends a process whose parent was killed.
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, timeout=10, env=env)
                running[pool.submit(attempt, task, points[k])] = k, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                k, pool = running.pop(future)
                if fault := future.exception():
                    died = isinstance(fault, loky.process_executor.TerminatedWorkerError)
                    cause = "Its process died, perhaps out of memory." if died else repr(fault)
                    yield k, Outcome({}, cause, [])
                else:
                    idle.append(pool)
                    yield k, future.result()
    finally:
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown(kill_workers=pool not in idle)


def _on_dask(tasks: Tasks, points: Mapping[int, Scenario], scheduler: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            'A scheduler needs the `dask` extra. In a checkout: pip install ".[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{scheduler}': {error}") from None
    with client:
        waiting, futures = list(points), dict[Any, int]()
        completed = as_completed(loop=client.loop)
        while waiting or not completed.is_empty():
            for k, task in _ready(tasks, waiting, len(waiting)):
                futures[future := client.submit(attempt, task, points[k], pure=False)] = k
                completed.add(future)
            future = next(completed)
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], Outcome({}, "Its workers died, perhaps out of memory.", [])


def finished(
    tasks: Tasks, points: Mapping[int, Scenario], workers: int, scheduler: str
) -> Finished:
    """Each point's outcome, as it comes. With 0 `workers`, cores and memory set their number."""
    if scheduler and points:
        return _on_dask(tasks, points, scheduler)
    room = max(int(psutil.virtual_memory().available / _BYTES), 1)
    count = min(workers or min(cores(), room), len(points))
    if count > 1:
        check_machine_memory(f"workers = {count:,}", count * _LEAST_BYTES)
        return _in_processes(tasks, points, count)
    return _here(tasks, points)
