"""The stationary household along a path of inputs, without linearising."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from ....errors import GridWarning, HankSpouseError
from ....numerics.compiled import Array
from ....progress import progress
from ...declaration.family import number
from ...period.cross_section import TOP_MASS, CrossSection
from ...period.decisions import Period
from ...period.terms import Evaluator, Terms
from .steady import Steady
from .turnover import arrive


def _unfolded(
    terminal: Steady, paths: Mapping[str, Array], horizon: int, last: Terms
) -> list[Terms]:
    """The terms of each date, and of the one after. Normal ones are the steady state's own."""
    normal, dates = terminal.terms, []
    evaluator = Evaluator(normal.declaration, normal.thresholds)
    for t in range(horizon + 1):
        try:
            now = {name: number(name, path[t]) for name, path in paths.items() if t < horizon}
            if last.leads_to(normal) and all(x == normal.values[name] for name, x in now.items()):
                dates.append(last := normal)
            else:
                dates.append(last := evaluator.on_path({**terminal.inputs, **now}, last))
        except HankSpouseError as error:
            raise type(error)(f"At date {t}: {error}") from None
    return dates


def _period(terminal: Steady, terms: Terms, expected: Array, t: int) -> Period:
    try:
        return Period.build(terms, expected, terminal.section.period)
    except HankSpouseError as error:
        raise type(error)(f"At date {t}: {error}") from None


def sections(
    terminal: Steady,
    paths: Mapping[str, Array],
    horizon: int,
    start: Steady | None = None,
    *,
    surprise: bool = False,
) -> Iterator[CrossSection]:
    """Each date in turn, when inputs take the levels `paths` and then stay at `terminal`.

    Before date 0 the economy was at `start`. Households foresee the paths, or with `surprise`
    expect every deviation to end after one period. Each date's decisions overwrite the last's.
    """
    normal, start = terminal.section, start or terminal
    dates = _unfolded(terminal, paths, horizon, start.terms)
    # After the last change, households behave as in the steady state.
    moving = max((t + 1 for t, terms in enumerate(dates) if terms is not normal.terms), default=0)
    room, values = normal.period.allocate(normal.terms.grids()), {moving: normal.decisions.values}

    lean = normal.period.for_values()

    def expected(t: int) -> Array:
        """What date t expects of the next."""
        if surprise and not dates[t].leads_to(normal.terms):
            (following,) = _unfolded(terminal, {}, 0, dates[t])
            period = _period(terminal, following, terminal.expected, t)
            return period.expect(period.decide())
        if surprise or t + 1 >= moving:
            return terminal.expected
        return dates[t + 1].shocks.expect(values[t + 1])

    def fits(terms: Terms) -> bool:
        return len(terms.opening) == len(terms.closing) == len(normal.terms.closing)

    # Only values are kept from the backward pass, and decisions are made again going forward,
    # which takes a tenth of the memory.
    with progress(f"{normal.terms.where}: looking ahead", moving) as advance:
        for t in range(0 if surprise else moving - 1, 0, -1):
            out = lean._replace(values=np.empty(room.values.shape)) if fits(dates[t]) else None
            values[t] = _period(terminal, dates[t], expected(t), t).decide(out=out).values
            advance()
    last, closing, allowed = start.terms, start.section.closing, TOP_MASS + 2 * normal.top
    for t, terms in enumerate(dates[:horizon]):
        period, decisions = normal.period, normal.decisions
        if t < moving:
            period = _period(terminal, terms, expected(t), t)
            decisions = period.decide(out=room if fits(terms) else None)
        values.pop(t + 1, None)
        section = CrossSection.build(
            period, arrive(terminal.births, last, closing, terms), decisions
        )
        if section.top > allowed:
            message = (
                f"{terms.where}: at date {t}, a share {section.top:.2g} of households is at the "
                f"top of the asset grid, {terms.closing[-1]:.6g}, and would save more. Extend "
                "the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=3)
            allowed = np.inf
        yield section
        last, closing = terms, section.closing
