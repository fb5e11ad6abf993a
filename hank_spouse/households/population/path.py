"""A chain of periods along which singles foresee the pool of spouses. It serves both horizons."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from ...errors import GridWarning, SolverError
from ...progress import progress
from ..period.cross_section import TOP_MASS, Arrival
from .changes import Changes, Outlook
from .declaration import COUPLES
from .replay import Replayed, earlier
from .stage import Census, Pool, Stage

FORESEEN = 1e-10  # The mass of singles in one period about whom expectations may be wrong.
_ROUNDS = 100
_LOST = 1e-6  # The assets that a grid may cut off unnoticed, as a share of consumption.


_rough: ContextVar[bool] = ContextVar("rough", default=False)


@contextmanager
def roughly(rough: bool) -> Iterator[None]:
    """If `rough`, singles on a path expect the pools of the last path, which saves most rounds.

    A solver that tries path after path then finds the pools together with its own unknowns.
    """
    token = _rough.set(rough)
    try:
        yield
    finally:
        _rough.reset(token)


def is_rough() -> bool:
    return _rough.get()


def censuses(
    stages: Sequence[Stage], entering: Sequence[Arrival], *, traced: bool = False
) -> Iterator[Census]:
    """Each period in turn. Decisions are made again, which takes a fraction of the memory."""
    census: Census | None = None
    for stage in stages:
        entering = census.passed_to(stage.changes) if census else entering
        yield (census := Census.build(stage, entering, stage.decide(traced=traced)))


def _back(
    dates: Sequence[Changes], pools: Sequence[Pool], after: Outlook | None, like: list[Stage | None]
) -> list[Stage]:
    """Each date's stage, which also takes the place of the one that it is `like`."""
    solved = list[Stage]()
    with progress(f"{dates[0].society.name}: values", len(dates)) as advance:
        for t in reversed(range(len(dates))):
            like[t] = stage = Stage.build(dates[t], pools[t], after, like[t])
            solved.append(stage)
            after = earlier(stage, dates[t - 1]) if t else None
            advance()
    return solved[::-1]


def is_foreseen(dates: Sequence[Changes]) -> bool:
    """Whether singles' values depend on the pool of spouses that comes about."""
    return not dates[0].society.beliefs and any(x.any() for y in dates for x in y.wanting)


def solve(
    dates: Sequence[Changes],
    entering: Sequence[Arrival],
    after: Outlook | None,
    pools: Sequence[Pool],
    like: Sequence[Stage | None],
    *,
    rough: bool = False,
    lean: bool = False,
) -> Sequence[Stage]:
    """Values back from `after` and masses forward, until the `pools` are those that come about.

    `like` has, for each date, a stage at nearby inputs whose budgets are a head start. If `rough`,
    it stops after the first round. If `lean`, it keeps few stages, and solves the others again.
    """
    stages, step, last = list(like), 1.0, float("inf")
    foreseen = is_foreseen(dates)
    with progress(f"{dates[0].society.name}: expectations of a spouse") as advance:
        for _ in range(_ROUNDS):
            solved = Replayed(dates, pools, after) if lean else _back(dates, pools, after, stages)
            if rough or not foreseen:
                return solved
            met = [(x.surprise, x.closing[:COUPLES]) for x in censuses(solved, entering)]
            if (worst := max(surprise for surprise, _ in met)) < FORESEEN:
                return solved
            step, last = step if worst < last else step / 2, worst
            pools = [
                [x + step * (y - x) for x, y in zip(old, new, strict=True)]
                for old, (_, new) in zip(pools, met, strict=True)
            ]
            advance()
    raise unsettled(dates[0], last)


def unsettled(changes: Changes, surprise: float) -> SolverError:
    return SolverError(
        f"{changes.society.name}: singles' expectations of a spouse do not settle, and are still "
        f"wrong about a mass of {surprise:.1e}. Try more asset points or a larger taste scale."
    )


def warn_of_grids(census: Census, when: str = "") -> bool:
    """Warn if the top of an asset grid holds households back, or cuts off their assets."""
    sections, problem = census.sections, ""
    for section in sections:
        if section.top > TOP_MASS:
            problem = (
                f"{section.terms.where}: {when}a mass of {section.top:.2g} is at the top of the "
                f"asset grid, {section.terms.closing[-1]:.6g}, and would save more. Extend "
                "the grid, or if it has few points, add some."
            )
    if not problem and (lost := census.lost_assets) > 1e-12:
        spent = census.totals([(k, "consumption") for k in range(3)], [()] * 3).sum()
        if lost > _LOST * spent:
            problem = (
                f"{census.changes.where}: {when}the tops of the asset grids cut off {lost:.2g} of "
                "assets when people marry or are left alone. Extend the grids."
            )
    if problem:
        warnings.warn(problem, GridWarning, stacklevel=4)
    return bool(problem)
