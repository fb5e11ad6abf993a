"""The economy under one policy, and what can be asked of it."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from hank_spouse import InputError, SolverError
from hank_spouse.toolkit import Array, BaseEconomy, kept

from sequence_jacobian import SteadyStateDict

from . import blocks, moments, responses
from .lives import Lives
from .marriage.values import Values
from .parameters import Benefits, Parameters
from .society import Society
from .welfare import BATCHES, Utility

_FORESEEN = 5e-4  # The tax that households expect is this near to the one that they pay.
_LOWEST, _HIGHEST, _STEP = -1.0, 0.9, 0.15


def _lives(p: Parameters) -> tuple[Values, Lives]:
    values = Values(Society(p))
    return values, Lives(values, responses.PERIODS)


@lru_cache(maxsize=1)
def _baseline(settings: str) -> tuple[float, float, Utility]:
    """The baseline's revenue, net income and utility, cached for the next policy of a sweep."""
    lives = _lives(Parameters.model_validate_json(settings))[1]
    return lives.total("revenue"), lives.total("net_income"), Utility(lives)


class Economy(BaseEconomy[Parameters]):
    """Singles and couples under one policy."""

    def __init__(self, parameters: Parameters) -> None:
        self._people = blocks.People(lambda policy: _lives(parameters.updated({"policy": policy})))
        super().__init__(parameters, [self._people, blocks.government], "social-insurance")

    def _keys(self) -> dict[str, str]:
        return {name: f"policy.{name}" for name in blocks.INPUTS}

    @property
    def _reformed(self) -> bool:
        p = self.parameters
        return (
            bool(self._swaps) or Benefits(**p.policy.model_dump(exclude={"balance"})) != p.baseline
        )

    def _live(self, inputs: dict[str, float]) -> tuple[Values, Lives]:
        if self.model["people"] is not self._people:
            raise InputError("The block 'people' cannot be swapped: every result needs its panel.")
        return self._solve("people", inputs)

    def _base(self) -> tuple[float, float, Utility]:
        p = self.parameters.updated({"policy": self.parameters.baseline.model_dump()})
        return _baseline(p.model_dump_json(include=set(Parameters.model_fields)))

    def _fund(self, inputs: dict[str, float]) -> float:
        """The flat tax at which the budget balances, by secants that keep below the Laffer peak."""
        tax, slope, tried = inputs["flat_tax"], 0.6, dict[float, float]()
        for _ in range(20):
            tried[tax] = surplus = self._evaluate(inputs | {"flat_tax": tax})["surplus"]
            short, spare = ([t for t, x in tried.items() if (x > 0) == side] for side in (0, 1))
            low, high = max(short, default=-np.inf), min(spare, default=np.inf)
            if abs(surplus) < _FORESEEN or abs(high - low) < _FORESEEN:
                return tax
            if len(tried) > 1:
                before = list(tried)[-2]
                slope = (surplus - tried[before]) / (tax - before)
                wide = abs(tax - before) > 0.02  # Over a shorter step, the slope is mostly noise.
                if not spare and ((wide and slope <= 0) or tax == _HIGHEST):
                    break
                slope = max(slope, 0.01 if wide else 0.2)
            tax = float(np.clip(tax - np.clip(surplus / slope, -_STEP, _STEP), _LOWEST, _HIGHEST))
            tax = tax if low < tax < high else (low + high) / 2
            if tax in tried:
                break
        best, policy = min(tried, key=lambda t: abs(tried[t])), self.parameters.policy
        raise SolverError(
            f"No flat tax can fund policy.assistance = {policy.assistance:g} with "
            f"policy.replacement_rate = {policy.replacement_rate:g}. The best tried, {best:.1%}, "
            f"misses by {abs(tried[best]):.1%} of net income. Set policy.balance = false to see "
            "the policy unfunded."
        )

    @kept
    def _solved(self) -> tuple[Values, Lives, dict[str, float]]:
        policy = self.parameters.policy
        inputs = {name: getattr(policy, name) for name in blocks.INPUTS}
        required = self._base()[0] if self._reformed else self._live(inputs)[1].total("revenue")
        if funded := self._reformed and policy.balance:
            inputs["flat_tax"] = self._fund(inputs | {"required_revenue": required})
        values, lives = self._live(inputs)
        # Simulated revenue jumps whenever someone's choice flips, so no tax balances it exactly.
        rest = funded * (required - lives.total("revenue")) / lives.total("net_income")
        lives.record["revenue"] += rest * lives.record["net_income"]
        lives.record["consumption"] -= rest * lives.record["net_income"]
        return values, lives, inputs | {"required_revenue": required, "unforeseen_tax": rest}

    @kept
    def steady_state(self) -> SteadyStateDict:
        """Households plan on `flat_tax`, and pay the small `unforeseen_tax` out of consumption."""
        state = self._evaluate(self._solved[2])
        return SteadyStateDict(self._solved[2] | state.toplevel)

    def simulate(self) -> pd.DataFrame:
        """The panel by (person, age) from which all results come."""
        return self._solved[1].panel()

    def moments(self) -> pd.Series:
        """Tables 10 to 13, then employment and wealth by group."""
        panel = self.simulate()
        by_name = pd.concat([moments.Moments(panel).means(), moments.by_group(panel)])
        return by_name.dropna().rename("value").rename_axis("moment")

    @kept
    def _gains(self) -> tuple[dict[str, float], Array]:
        if not self._reformed:
            return dict.fromkeys(["gain", "share", "women", "men"], 0.0), np.zeros(BATCHES)
        baseline, reform = self._base()[2], Utility(self._solved[1])
        gains = baseline.gain(reform())
        return gains, baseline.errors(reform, gains, funded=self.parameters.policy.balance)

    def welfare(self) -> pd.Series:
        """The `gain` over the baseline in euros a person, its `share` of consumption, by sex.

        `gain_se` is the standard error of the gain that comes from the simulation's draws. It
        is the spread of `attrs["batches"]`, the gains in parts of the panel that policies share.
        """
        gains, errors = self._gains
        welfare = pd.Series(gains | {"gain_se": errors.std(ddof=1) / BATCHES**0.5}, name="welfare")
        welfare.attrs["batches"] = (gains["gain"] + errors).tolist()
        return welfare

    def _variant(self, changes: dict[str, Any]) -> Values:
        return Values(Society(self._solved[1].society.p.updated(changes)))

    def survival(self) -> pd.DataFrame:
        """The share of insured job losers who are still out of work, by sex, age and months.

        Columns: this policy, one with 6 `more_months`, and one with a `higher_rate` by 10 points.
        """
        values, lives, _ = self._solved
        policy = self.parameters.policy
        rate = policy.replacement_rate + 0.1
        premium = policy.parents_premium * policy.replacement_rate / rate
        variants: dict[str, Any] = {
            "more_months": {"policy.extra_periods": policy.extra_periods + 1},
            "higher_rate": {"policy.replacement_rate": rate, "policy.parents_premium": premium},
        }
        curves = {"baseline": responses.survival(lives, values, values)}
        for name, changes in variants.items():
            curves[name] = responses.survival(lives, values, self._variant(changes))
        return pd.DataFrame(curves)

    def spouses_response(self) -> pd.DataFrame:
        """The rise in `wives`' and `husbands`' employment, by years since the other lost a job."""
        return responses.to_job_loss(self._solved[1], self._solved[0])
