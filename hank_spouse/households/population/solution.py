"""A solved population as its users see it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from ...errors import InputError
from ...numerics.threads import without_blas_threads
from ..declaration.person import require
from ..horizons.stationary.solution import labelled
from . import foresight, own_values
from .declaration import COUPLES, PERSONS
from .horizon import Solved
from .stage import Census


def by_group(solved: Solved, census: Census) -> pd.DataFrame:
    """The `mass`, mean `value` and mean `utility` of singles of each sex, and of each spouse."""
    index = pd.MultiIndex.from_tuples(solved.society.labels, names=["household", "member"])
    return pd.DataFrame(own_values.means(census), index, list(own_values.COLUMNS))


class PopulationSolution:
    """A solved `Population`, found in `ss.internals[name]`. `simulate` draws panels from it."""

    def __init__(self, solved: Solved) -> None:
        self._solved, self._society = solved, solved.society
        _ = solved.outputs  # At once, before anything that the functions read can change.

    def __deepcopy__(self, memo: object) -> "PopulationSolution":
        return self

    def __repr__(self) -> str:
        return f"<PopulationSolution of '{self._society.name}'>"

    @property
    def outputs(self) -> dict[str, float]:
        """The block's outputs."""
        return dict(self._solved.outputs)

    @property
    def by_age(self) -> pd.DataFrame:
        """The outputs among the living of each age, and the share of a cohort that is `alive`."""
        ratios, totals = self._solved.ratios, self._solved.by_age
        if not self._society.ages:
            raise InputError(f"{self._society.name} is made of Households, which have no age.")
        table = pd.DataFrame(ratios(totals), pd.Index(self._society.ages, name="age"), ratios.names)
        return table.assign(alive=totals @ [PERSONS.get(x, 0.0) for x in ratios.totals])

    def _censuses(self, *, recalled: bool = False) -> Iterator[Census]:
        self._solved.stamp.require_current()
        return self._solved.recalled() if recalled else self._solved.censuses()

    @property
    def values(self) -> pd.DataFrame:
        """The `mass` and mean own `value` of each member of each kind of household, by any age.

        `utility` is the mean of that period alone, with taste shocks and the cost of search.
        """
        self._solved.stamp.require_current()
        ages, labels = self._society.ages, self._society.labels
        rows = [(age, *x) for age in ages for x in labels] or labels
        index = pd.MultiIndex.from_tuples(
            rows, names=[*["age"] * bool(ages), "household", "member"]
        )
        return pd.DataFrame(np.vstack(self._solved.own_means()), index, list(own_values.COLUMNS))

    @property
    def expectations(self) -> pd.DataFrame:
        """What the singles of each sex and any age have `expected` of marriage, and the `actual`.

        The rows are the `chance` to marry, and for those who do, their own `value`, the couple's
        `assets`, and the spouse's states. The two columns differ only with an `expected_spouse`.
        `weddings` is their number, per person born or without an age per person.
        """
        ages, tables = self._society.ages, dict[tuple[object, ...], pd.DataFrame]()
        pairs = (
            pairwise(self._censuses(recalled=True)) if ages else ((x, x) for x in self._censuses())
        )
        with without_blas_threads():
            for census, following in pairs:
                age = (census.changes.values["age"],) if ages else ()
                tables |= {(*age, x): y for x, y in foresight.compared(census, following).items()}
        if not tables:
            raise InputError(f"Nobody in {self._society.name} marries.")
        return pd.concat(tables, names=[*["age"] * bool(ages), "household"])

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """The mean Euler error, the mass at the grids' tops, and how well the flows add up.

        `lost_assets` are those that the grids cut off, per person. `unforeseen_spouses` is the mass
        of singles who look for a spouse at other points than the other sex expects.
        """
        rows = []
        for census in self._censuses():
            error = covered = 0.0
            for section in census.sections:
                errors, free = section.euler_errors()
                error += np.sum(errors * section.chosen, where=free)
                covered += np.sum(section.chosen, where=free)
            top = max(section.top for section in census.sections)
            rows.append((error, covered, top, abs(census.lost_assets), census.surprise))
        (error, covered, *_), (_, _, top, lost, surprise) = np.sum(rows, 0), np.max(rows, 0)
        return {
            "euler_error": float(error / (covered + 1e-300)),
            "top_mass": float(top),
            "lost_assets": float(lost),
            "unforeseen_spouses": float(surprise),
        }

    def to_frame(self, household: str, age: float | None = None) -> pd.DataFrame:
        """One kind of household at each state, option and level of assets held.

        It has the `mass`, the decisions and outcomes, and each member's own value.
        """
        names, ages = [kind.name for kind in self._society.kinds], self._society.ages
        require([household], names, "household", self._society.name)
        if (age not in ages) if ages else (age is not None):
            wanted = f"one of the ages, {ages[0]} to {ages[-1]}" if ages else "left out"
            raise InputError(f"age = {age!r} must be {wanted}.")
        kind, position = names.index(household), 0 if age is None else ages.index(age)
        census = next(islice(self._censuses(), position, None))
        section, declaration = census.sections[kind], self._society.kinds[kind]
        options = [declaration.family.options[k] for k in section.terms.menu.options]
        frame = labelled(section.terms, section.shape, option=(1, options))
        columns = {"assets_held": "assets_held"} | declaration.columns
        tables = dict(zip(columns, section.tables(list(columns.values())), strict=True))
        tables["value"] = value = section.decisions.by_option(section.decisions.step.value)
        gap, weight = census.stage.gaps(section) if kind == COUPLES else 0.0, census.changes.weight
        for person, part in zip(declaration.family.members, (1 - weight, -weight), strict=False):
            tables[f"{person.name}_value"] = value + part * gap
        return frame.assign(
            **{x: y.ravel() for x, y in (tables | {"mass": section.chosen}).items()}
        )


def solved_population(solution: object) -> Solved:
    """What lies behind a solution, for the package's own measures."""
    if not isinstance(solution, PopulationSolution):
        raise InputError(f"This needs the solution of a Population, not {solution!r:.60}.")
    return solution._solved
