"""Experiments that resume simulated lives at ages 20, 30 and 40, after a job loss."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hank_spouse import InputError, PopulationSolution, simulate
from hank_spouse.toolkit import Array

from . import labor
from .careers import act, status
from .labor import ROLES, SEXES
from .lives import decoded
from .parameters import Parameters

AGES = (20, 30, 40)
SPELL, _AFTER = 5, 13  # Periods for which a spell, and a spouse, are followed.
_COPIES = 5  # Spells for each person of the panel. A reform changes few, so many are needed.


def _had_job(access: pd.Series) -> Array:
    return decoded(access, lambda x: status(x).situation in ("employed", "laid_off"), False)


def _at(lives: pd.DataFrame, role: int, age: float) -> pd.DataFrame:
    rows = lives.xs(age, level="age", drop_level=False)
    return rows[rows["sex"].cat.codes == role]


def _sample(groups: Mapping[tuple[int, int], pd.DataFrame], size: int) -> pd.DataFrame:
    """At least `size` rows of each group that has any, by its role and the age of its case."""
    copies = {
        key: rows.iloc[np.tile(np.arange(len(rows)), -(-size // len(rows)))]
        for key, rows in groups.items()
        if len(rows)
    }
    return pd.concat(copies, names=["role", "case"]).reset_index() if copies else pd.DataFrame()


def _changed(access: pd.Series, situation: str | None = None, more: int = 0) -> Array:
    """The access states of those who had a job: in another `situation`, or with `more` periods."""

    def name(text: str) -> str:
        old = status(text)
        if old.situation not in ("employed", "laid_off"):
            return text
        return old._replace(situation=situation or old.situation, periods=old.periods + more).name

    return decoded(access, name, "")


def _followed(
    p: Parameters, solution: PopulationSolution, rows: pd.DataFrame, periods: int
) -> tuple[Array, Array]:
    """Whether each works, and whether they are married, on axes (row, period)."""
    columns = ["own_option", "married"]
    lives = simulate(solution, resume=rows, periods=periods, seed=p.panel.seed + 1, columns=columns)
    works = decoded(lives["own_option"], lambda x: act(x).hours > 0, False)
    return works.reshape(-1, periods), lives["married"].to_numpy().reshape(-1, periods)


def job_losers(p: Parameters, lives: pd.DataFrame) -> pd.DataFrame:
    """Insured workers, each with their `risk` of losing the job."""
    groups = {}
    for role, age in ((role, age) for role in ROLES for age in AGES):
        rows, sex = _at(lives, role, age - labor.own_age(role, 0)), (p.women, p.men)[role]
        insured = decoded(rows["own_access"], lambda x: status(x).replaced > 0, False)
        rows = rows[_had_job(rows["own_access"]) & insured]
        losses = np.array([sex.single_job_loss, sex.married_job_loss])
        risk = losses[rows["married"].astype(int), rows["own_education"].astype(int)]
        groups[role, age] = rows.assign(risk=risk + 1e-12)
    if (losers := _sample(groups, _COPIES * p.panel.people)).empty:
        raise InputError("Nobody is insured. Use a policy.replacement_rate above 0.")
    return losers


def survival(
    p: Parameters, losers: pd.DataFrame, rules: PopulationSolution, more: int
) -> pd.Series:
    """The `losers` lose their jobs, and learn at once of the `rules` that then hold for good.

    Those entitle them to `more` periods of benefit.
    """
    rows = losers.assign(
        own_access=_changed(losers["own_access"], "laid_off", more),
        spouse_access=_changed(losers["spouse_access"], more=more),
    )
    idle = ~np.logical_or.accumulate(_followed(p, rules, rows, SPELL)[0], axis=1)
    shares = {
        (SEXES[role], age, 6 * n): np.average(idle[group.index, n], weights=group["risk"])
        for (role, age), group in losers.groupby(["role", "case"])
        for n in range(SPELL)
    }
    return pd.Series(shares).rename_axis(["sex", "age", "months"])


def to_job_loss(p: Parameters, lives: pd.DataFrame, solution: PopulationSolution) -> pd.DataFrame:
    """The mean over the wife's three ages, among couples who stay together."""
    groups = {(role, age): _at(lives, role, age) for role in ROLES for age in AGES}
    groups = {key: rows[_had_job(rows["spouse_access"])] for key, rows in groups.items()}
    if (spouses := _sample(groups, p.panel.people)).empty:
        raise InputError("Nobody is married and at work. Set society.marriage = true.")
    cases = (_changed(spouses["spouse_access"], x) for x in ("laid_off", "employed"))
    (lost, married), (kept, _) = (
        _followed(p, solution, spouses.assign(spouse_access=x), _AFTER) for x in cases
    )
    if (changes := pd.DataFrame(1.0 * lost - kept)[married.all(axis=1)]).empty:
        raise InputError("No couple stays together for six years. Use lower hazards of divorce.")
    means = changes.groupby([spouses["role"], spouses["case"]]).mean().groupby("role").mean()
    years = pd.Index(np.arange(_AFTER) / 2, name="years")
    return means.rename(dict(enumerate(("wives", "husbands")))).rename_axis(None).T.set_axis(years)
