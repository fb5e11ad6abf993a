"""Conditions without which a household has no solution. Cheap enough to test before any import."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from .errors import InputError

# Peak bytes of a steady state and its Jacobians for each (state, option, assets) point, as
# measured by benchmarks/speed.py.
_BYTES_PER_POINT = 5_000
_CONTAINER_CAPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
MOST_SAMPLES = 100_000  # Of a bootstrap. So many take half a day on a panel like the PSID.
MOST_SWEEP_POINTS = 10_000


def check_patience(label: str, beta: float, gross: float) -> None:
    """Refuse a discount factor at which an infinitely lived household has no steady state."""
    if beta * gross >= 1:
        raise InputError(
            f"{label} = {beta:.6g} gives beta * (1 + r) = {beta * gross:.5g}, so savings grow "
            f"without bound. Use a value below {math.floor(1e4 / max(gross, 1)) / 1e4:.4f}."
        )
    if beta >= 1:
        raise InputError(f"{label} = {beta:.6g} makes utility infinite. Use a value below 1.")


def check_positive(beta: float, gross: float, gamma: float, where: str = "") -> None:
    """Refuse a discount factor, gross return or risk aversion that is not positive."""
    for label, value in {"beta": beta, "1 + r": gross, "risk aversion": gamma}.items():
        if not value > 0:
            raise InputError(f"{where}{label} = {value:.6g} must be positive.")


def check_correlation(label: str, correlation: float, p: float, q: float) -> None:
    """Refuse a correlation that two events with probabilities p and q cannot have."""
    spread = math.sqrt(p * (1 - p) * q * (1 - q))
    lowest, highest = -1.0, 1.0
    if spread > 0:
        lowest, highest = (max(p + q - 1, 0) - p * q) / spread, (min(p, q) - p * q) / spread
    if not lowest <= correlation <= highest:
        raise InputError(
            f"{label} = {correlation:.6g} is infeasible for events with probabilities "
            f"{p:.6g} and {q:.6g}. Use a value from {lowest:.4g} to {highest:.4g}."
        )


@cache
def _machine_memory() -> int:
    """The machine's memory in bytes. A container may have less than its host."""
    caps = [psutil.virtual_memory().total]
    for path in map(Path, _CONTAINER_CAPS):
        with suppress(OSError, ValueError):
            caps.append(int(path.read_text()))
    return min(caps)


def _process_memory() -> int:
    """The bytes that this process may use, under any cap from `ulimit` or a scheduler."""
    caps = [_machine_memory()]
    with suppress(AttributeError, OSError):  # Not every system has these limits.
        caps += [psutil.Process().rlimit(x)[0] for x in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)]
    return min(cap for cap in caps if cap > 0)


def _check_fits(label: str, needed: int, available: int) -> None:
    if needed > available:
        raise InputError(
            f"{label} needs about {-(-needed // 10**9):,} GB of memory, and "
            f"{available / 1e9:.1f} GB is available here. Use a smaller size."
        )


def check_memory(label: str, points: int, other_bytes: int = 0) -> None:
    """Refuse a problem that cannot fit in this process's memory. `label` names its settings.

    It needs `other_bytes`, plus the steady state and Jacobians of a `Household` with `points`
    combinations of state, option and assets.
    """
    _check_fits(label, int(points) * _BYTES_PER_POINT + int(other_bytes), _process_memory())


def is_ample(needed: int) -> bool:
    """Whether so many bytes leave room for three more problems of the same size."""
    return 4 * needed <= _process_memory()


def check_machine_memory(label: str, needed: int) -> None:
    """Refuse processes that cannot fit in memory together."""
    _check_fits(label, needed, _machine_memory())


def check_sweep(label: str, lengths: Sequence[int]) -> None:
    """Refuse too many combinations of some lists, which have these `lengths`."""
    if (points := math.prod(lengths)) > MOST_SWEEP_POINTS:
        raise InputError(
            f"{label} has {' × '.join(f'{n:,}' for n in lengths)} values, or {points:,} points, "
            f"and the limit is {MOST_SWEEP_POINTS:,}. Use fewer values, or split it into several."
        )
