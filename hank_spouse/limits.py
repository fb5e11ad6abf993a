"""Conditions without which a household has no solution. Cheap enough to test before any import."""

import math
from pathlib import Path

import psutil

from .errors import InputError

# Peak bytes of a steady state and its Jacobians for each (state, option, assets) point, as
# measured by benchmarks/scaling.py.
_BYTES_PER_POINT = 5_000


def check_patience(label: str, beta: float, gross: float) -> None:
    """Refuse a discount factor at which an infinitely lived household has no steady state."""
    if beta * gross >= 1:
        raise InputError(
            f"{label} = {beta:.6g} gives beta * (1 + r) = {beta * gross:.5g}, so savings grow "
            f"without bound. Use a value below {math.floor(1e4 * min(1 / gross, 1)) / 1e4:.4f}."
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


def check_memory(label: str, points: int, other_bytes: int = 0) -> None:
    """Refuse a problem of `points` grid points that cannot fit in this machine's memory."""
    needed, available = points * _BYTES_PER_POINT + other_bytes, psutil.virtual_memory().total
    limit = Path("/sys/fs/cgroup/memory.max")  # A container may have less than its host.
    if limit.is_file() and (text := limit.read_text().strip()).isdigit():
        available = min(available, int(text))
    if needed > available:
        raise InputError(
            f"{label} needs about {needed // 10**9:,} GB of memory, and this machine has "
            f"{available / 1e9:.0f} GB. Use fewer points."
        )
