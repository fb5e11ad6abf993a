"""Whether a user's household can be trusted, by routes other than the one that solved it."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..errors import GridWarning, HankSpouseError, InputError
from ..households.base import HouseholdBlock, last_inputs
from ..households.blocks import Household, LifeCycle, behind
from ..households.declaration.person import require
from ..households.horizons.life_cycle.cohort import cross_sections
from ..households.horizons.life_cycle.solution import LifeCycleSolution
from ..households.horizons.stationary.solution import Solution, Stationary
from ..households.period.cross_section import TOP_MASS, CrossSection
from ..households.period.outcomes import means
from ..households.population.block import Population
from ..households.population.solution import PopulationSolution, solved_population
from ..households.population.stage import Census
from ..numerics.library import SteadyStateDict

_SHAPE = np.array([1.0, 0.5, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0])  # A surprise, and news.
_SHOCK = 1e-4  # Of an input's level, or of 0.1: small, but enough to cross points of the grid.
_LIMITS = {
    "probabilities": (1e-9, "Look for values or incomes that overflow."),
    "mass": (1e-9, "Look for a transition that loses households."),
    "budget": (1e-6, "Consumption is at its floor somewhere. Raise the lowest income."),
    "euler_error": (1e-3, "Use more asset points."),
    "top_mass": (TOP_MASS, "Extend the asset grid."),
    "unused_grid": (0.8, "Nearly all points lie above every household. Lower the grid's top."),
    "lost_assets": (1e-6, "Extend the asset grids, so that they hold what people bring to them."),
    "unforeseen_spouses": (1e-8, "Solve with a smaller tolerance."),
    "jacobian": (0.03, "Use more asset points or states, or a larger taste scale."),
}


def _section_checks(sections: Iterable[CrossSection]) -> tuple[dict[str, float], float]:
    """The checks that add up within periods, and mean consumption."""
    rows = []
    for section in sections:
        terms, chance = section.terms, section.decisions.chance
        closing = section.closing.sum(axis=(0, 1))
        held, income, spent = means(section, ["assets_held", "income", "consumption"]).values()
        if terms.declaration.declared.tested_benefit:
            income += means(section, ["tested_benefit"])["tested_benefit"]
        totals = np.add.reduceat(chance, terms.menu.starts[:-1], axis=1)
        gap = income + terms.gross * held - closing @ terms.closing - spent
        unused = np.mean(closing[::-1].cumsum() < TOP_MASS)
        rows.append([max(np.abs(totals - 1).max(), -chance.min()), gap, spent, unused])
    probabilities, budget, consumption, unused_grid = np.abs(rows).T
    checks = {"probabilities": probabilities.max(), "budget": budget.max() / consumption.mean()}
    return checks | {"unused_grid": unused_grid.min()}, consumption.mean()


def _lost_persons(ages: Iterable[Census]) -> float:
    """The largest gap, at any age, between half a person and a sex's living and dead."""
    gaps, dead = [], np.zeros(2)
    for census in ages:
        for masses, died in (
            (census.closing, dead),
            (census.carried.masses, dead + census.carried.deaths),
        ):
            gaps += [masses[k].sum() + masses[-1].sum() + died[k] - 0.5 for k in range(2)]
        dead = dead + census.carried.deaths
    return float(np.abs(gaps).max())


def _steady_checks(solution: Solution | LifeCycleSolution | PopulationSolution) -> dict[str, float]:
    if isinstance(solution, PopulationSolution):
        ages = solved_population(solution).censuses  # All ages at once may not fit in memory.
        checks, consumption = _section_checks(x for census in ages() for x in census.sections)
        checks |= solution.accuracy | {"mass": _lost_persons(ages())}
        checks["lost_assets"] /= consumption
    else:
        solved, masses = behind(solution), []

        def sections() -> Iterator[CrossSection]:
            for x in (
                [solved.steady.section]
                if isinstance(solved, Stationary)
                else cross_sections(solved.cohort)
            ):
                masses.append(x.closing.sum())
                yield x

        checks = _section_checks(sections())[0] | solution.accuracy
        checks["mass"] = np.abs(np.subtract(masses, 1)).max()
    return {name: checks[name] for name in _LIMITS if name in checks}


def _nonlinear(
    block: HouseholdBlock, ss: SteadyStateDict, name: str, outputs: list[str]
) -> pd.DataFrame:
    """The outputs' response to a unit of `_SHAPE`, from both sides where both are feasible."""
    step, responses, refusal = _SHOCK * max(abs(ss[name]), 0.1), [], None
    for size in (step, -step):
        try:
            path = block.impulse_nonlinear(ss, {name: size * _SHAPE}, outputs)
            responses.append(pd.DataFrame(path.toplevel)[outputs] / size)
        except InputError as error:
            refusal = error
    if refusal and not responses:
        raise refusal
    return sum(responses[1:], responses[0]) / len(responses)


def _jacobian_checks(
    block: HouseholdBlock, ss: SteadyStateDict, shocks: Sequence[str]
) -> Iterator[tuple[str, float, str]]:
    """For each input: the largest error as a share of the peak response, and where it is."""
    outputs = [x for x in block.outputs if not x.endswith("_pv")]
    try:
        together = block.jacobian(ss, shocks, outputs, len(_SHAPE))
    except HankSpouseError:
        together = None  # The input that is to blame will raise it again.
    for name in shocks:
        try:
            matrices = together or block.jacobian(ss, [name], outputs, len(_SHAPE))
            slow = _nonlinear(block, ss, name, outputs)
        except HankSpouseError as error:
            yield name, np.inf, str(error)
            continue
        quick = pd.DataFrame({o: matrices[o][name] @ _SHAPE for o in outputs})
        # An output whose elasticity is below 0.001 has no peak to speak of.
        floor = np.array([1e-3 * abs(ss[o]) + 1e-6 for o in outputs]) / max(abs(ss[name]), 0.1)
        errors = (quick - slow).abs().max() / np.maximum(slow.abs().max(), floor)
        yield name, errors.max(), f"The worst is {errors.idxmax()}. {_LIMITS['jacobian'][1]}"


def check(
    household: Household | LifeCycle | Population,
    inputs: Mapping[str, float] | None = None,
    *,
    shocks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Test a household at `inputs`, by default those at which it was last solved.

    Each row has a `value`, its `limit`, whether it `passed`, and `advice` if it did not:

    - `probabilities`, `mass`: how far choices and the distribution are from summing to 1.
    - `budget`: the gap in the distribution's budget, as a share of consumption.
    - `euler_error`: the mean error of the Euler equation, as a share of consumption.
    - `top_mass`, `unused_grid`: the mass at the grid's top, and the share of points above everyone.
    - `lost_assets`, `unforeseen_spouses`: for a `Population`, as in its solution's `accuracy`, with
      the first as a share of consumption. Its `mass` counts the persons of each sex.
    - `jacobian.INPUT`: the Jacobian's error against a small nonlinear shock, as a share of the
      peak response, for each input in `shocks`. By default that is all; `[]` skips them.
    """
    if not isinstance(household, Household | LifeCycle | Population):
        raise InputError(
            f"check takes a Household, a LifeCycle or a Population, not {household!r}."
        )
    inputs = last_inputs(household) if inputs is None else inputs
    require(shocks or (), household.inputs, "input", household.name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GridWarning)  # It has a row of its own.
        ss = household.steady_state(inputs)
        measured = _steady_checks(solution := ss.internals[household.name])
        if shocks is None:
            fixed = solved_population(solution).society.fixed if "lost_assets" in measured else ()
            shocks = [x for x in household.inputs if household.M.inv @ x not in fixed]
        rows = {name: (x, *_LIMITS[name]) for name, x in measured.items()}
        for name, error, advice in _jacobian_checks(household, ss, shocks) if shocks else ():
            rows[f"jacobian.{name}"] = error, _LIMITS["jacobian"][0], advice
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="check"), ["value", "limit", "advice"])
    table.insert(2, "passed", table["value"] <= table["limit"])
    return table.assign(advice=table["advice"].mask(table["passed"], ""))
