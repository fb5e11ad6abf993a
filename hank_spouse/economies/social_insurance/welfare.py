"""Money-metric welfare (eq. 29 and 30 of the paper)."""

import numpy as np
from scipy import optimize

from hank_spouse import SolverError
from hank_spouse.toolkit import Array

from .lives import Lives

BATCHES = 20  # The parts of a panel whose spread measures the error of its simulation.


def _by_batch(amounts: Array) -> Array:
    """The mean of `amounts` (person) in each batch. A person's batch is the same in any policy."""
    batch = np.arange(len(amounts)) % BATCHES
    return np.bincount(batch, amounts) / np.bincount(batch)


class Utility:
    """Women's and men's mean lifetime utility in a simulation, as a function of extra money.

    Attributes:
        utilities: Lifetime utility, on axes (sex, batch).
        revenues: The government's revenue from one life, by batch.
        refund: By sex, the utility of returning one euro a life through the flat tax.
    """

    def __init__(self, lives: Lives) -> None:
        society, present = lives.society, lives.by_person("present")
        discount = present * society.beta ** (present.cumsum(axis=0) - 1.0)
        last = present & (present.cumsum(axis=0) == present.sum(axis=0))
        taste, other = (
            discount * lives.by_person("taste"),
            discount * lives.by_person("other_utility"),
        )
        self._parts, self.durations, spending = [], np.empty(2), np.empty(2)
        self.utilities, self.refund = np.empty((2, BATCHES)), np.empty(2)
        revenue, tax_base = lives.by_life("revenue"), lives.total("net_income")
        self.revenues = sum(_by_batch(revenue[lives.role == k]) for k in (0, 1)) / 2
        for k, role in enumerate(society.roles):
            of_sex, people = present & (lives.role == k), np.sum(lives.role == k)
            married, consumption = lives.married[of_sex], lives.record["consumption"][of_sex]
            left = [society.remaining(kind, k, society.beta) for kind in ((k,), (0, 1))]
            periods = discount[of_sex] * np.where(
                last[of_sex], np.where(married, left[1], left[0]), 1
            )
            self.durations[k] = periods.sum() / people
            spending[k] = np.sum(periods * consumption / (1 + married)) / people
            power = 1 - role.risk_aversion
            self._parts.append(
                (consumption, married, taste[of_sex] / people, other[of_sex].sum() / people, power)
            )
            marginal = taste[of_sex] * np.maximum(consumption, 1.0) ** -role.risk_aversion
            self.refund[k] = np.sum(marginal * lives.record["net_income"][of_sex]) / (
                people * tax_base
            )
            flows = marginal * consumption / power + other[of_sex]
            lifetimes = np.bincount(np.nonzero(of_sex)[1], flows)[-people:]
            self.utilities[k] = _by_batch(lifetimes)
        self.consumption = float(spending.mean())

    def __call__(self, extra: Array | tuple[float, float] = (0.0, 0.0)) -> Array:
        """Consumption is public, so the married enjoy both sexes' `extra`."""
        utilities = np.empty(2)
        for k, (consumption, married, taste, other, power) in enumerate(self._parts):
            topped = np.maximum(consumption + extra[k] + married * extra[1 - k], 1.0)
            utilities[k] = other + np.sum(taste * topped**power) / power
        return utilities

    def gain(self, other: Array) -> dict[str, float]:
        """The euros a person, over a life, that make this economy as good as `other` utilities."""
        root = optimize.root(
            lambda x: self(100 * x) - other, np.zeros(2), options={"factor": 1, "eps": 1e-8}
        )
        if np.abs(root.fun).max() > 1e-6:
            raise SolverError(
                "No sum of money makes the baseline as good, or as bad, as this policy."
            )
        lifetime = 100 * root.x * self.durations
        return {
            "gain": lifetime.mean(),
            "share": lifetime.mean() / self.consumption,
            "women": lifetime[0],
            "men": lifetime[1],
        }

    def errors(self, reform: "Utility", gains: dict[str, float], *, funded: bool) -> Array:
        """By how much the gain in each batch exceeds that of the whole panel, to first order.

        In a `funded` reform, a batch also gets back the revenue that it raises beyond the others'.
        """
        changes = reform.utilities - self.utilities
        changes += funded * np.outer(reform.refund, reform.revenues - self.revenues)
        extra = np.array([gains["women"], gains["men"]]) / self.durations
        slopes = np.column_stack([self(extra + euro) - self(extra) for euro in np.eye(2)])
        by_batch = self.durations @ np.linalg.solve(slopes, changes) / 2
        return by_batch - by_batch.mean()
