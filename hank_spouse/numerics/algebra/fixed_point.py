"""Fixed points by Anderson acceleration, falling back on plain iteration when it stalls."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...errors import SolverError
from ..compiled import Array, kernel, threaded
from ..tasks import Tasks, taken

_PIECE = 2048
_ALWAYS = 1e-4  # The share to which polishing tries to shrink the first residual.
_INFINITY = int(np.float64(np.inf).view(np.int64))
_SAMPLE = 10_000  # Entries of the residual that decide the extrapolation's weights.


class FixedPoint(NamedTuple):
    point: Array
    residual: float
    steps: int


@kernel
def _distance(new: Array, old: Array, weights: Array) -> float:
    """The largest weighted gap, or infinity if there is a NaN."""
    largest: Any = 0  # The bits of positive floats are in their order, and integers vectorise.
    for i in range(len(new)):
        largest = max(largest, np.float64(abs((new[i] - old[i]) * weights[i])).view(np.int64))
    return np.int64(min(largest, _INFINITY)).view(np.float64)


@threaded(0.3, per="images")
def _combine(tasks: Tasks, images: Array, shares: Array, out: Array) -> None:
    for piece in taken(tasks, (len(out) + _PIECE - 1) // _PIECE, 1):
        part = out[piece * _PIECE : (piece + 1) * _PIECE]
        part[:] = 0.0
        for k in range(len(shares)):
            source = images[k, piece * _PIECE : (piece + 1) * _PIECE]
            for i in range(len(part)):
                part[i] += shares[k] * source[i]


def solve(
    step: Callable[[Array, Array], None],
    start: Array,
    *,
    what: str,
    weigh: Callable[[Array], Array],
    tolerance: float,
    admissible: Callable[[Array], bool] = lambda _: True,
    reduction: float = 0.0,
    polish: bool = False,
    memory: int = 12,
    stride: int = 1,
    warm_up: int = 0,
    max_rounds: int = 5_000,
) -> FixedPoint:
    """Find x = f(x), where `step(x, out)` writes f(x), until weigh(x) * |f(x) - x| < `tolerance`.

    Each round applies f `stride` times and then extrapolates from the last `memory` rounds,
    except in the first `warm_up`. An extrapolation that is not `admissible` is dropped. It also
    stops once the first round's residual has shrunk to the share `reduction`.

    From a nearly exact start, the error left at the `tolerance` would hide the effect of a small
    change, and mislead a root finder. With `polish`, it then goes on for a few rounds more.
    """
    x, size = start.ravel().copy(), start.size
    sample = slice(None)
    if size > _SAMPLE:
        sample = np.sort(np.random.default_rng(0).integers(size, size=_SAMPLE))  # type: ignore[assignment]
    images, residuals = np.empty((memory, size)), np.empty((memory, len(x[sample])))
    gram, between = np.empty((memory, memory)), np.empty((2, size))
    weights = weigh(x)
    stored, plain, pause = 0, warm_up, 2 * memory
    best, best_round, residual, extra = np.inf, 0, np.inf, 0
    for rounds in range(1, max_rounds + 1):
        slot = stored % memory
        last = x
        for k in range(stride - 1):
            step(last, between[k % 2])
            last = between[k % 2]
        step(last, images[slot])
        residual = _distance(images[slot], last, weights)
        if rounds == 1:
            tolerance = max(tolerance, reduction * residual)
            aim = max(_ALWAYS * residual, 1e-3 * tolerance) if polish else tolerance
        extra += residual < tolerance
        if residual < tolerance and (residual < aim or extra > 3 * memory):
            return FixedPoint(last.reshape(start.shape).copy(), residual, rounds * stride)
        if not np.isfinite(residual):
            raise SolverError(f"{what} became infinite or NaN after {rounds * stride} steps.")
        if plain > 0:
            x[:] = images[slot]
            plain -= 1
            best, best_round = np.inf, rounds
            if plain == 0:
                weights = weigh(x)
            continue
        if residual < 0.7 * best:
            best, best_round = residual, rounds
        elif rounds - best_round > 4 * memory:
            x[:] = images[slot]
            stored, plain, pause = 0, pause, 2 * pause
            continue

        residuals[slot] = (images[slot][sample] - x[sample]) * weights[sample]
        stored += 1
        used = min(stored, memory)
        # einsum stays on this thread; those of BLAS would take the kernels' cores.
        gram[slot, :used] = gram[:used, slot] = np.einsum("ki,i", residuals[:used], residuals[slot])
        norms = np.sqrt(np.diag(gram)[:used]) + 1e-150
        scaled = gram[:used, :used] / np.outer(norms, norms) + 1e-12 * np.eye(used)
        shares = np.linalg.solve(scaled, norms.min() / norms) * (norms.min() / norms)
        _combine(images, shares / shares.sum(), x)
        if not admissible(x):
            x[:] = images[slot]
            stored = 0
    raise SolverError(
        f"{what} did not converge in {max_rounds * stride} steps: the residual is "
        f"{residual:.1e}, and the tolerance {tolerance:.0e}."
    )
