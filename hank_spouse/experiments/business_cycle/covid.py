"""Couples under monthly surprises in the labour market (Bardóczy 2021, section 6.3)."""

from functools import partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...measures.paths import follow
from ...models.business_cycle.moments import moments
from ...models.business_cycle.parameters import paper
from ...models.business_cycle.population import Population, populations
from ...numerics.compiled import Array
from ...reporting import comparison
from ...reporting.plots import Plot, lines, panels
from ...reporting.result import Figures, Result
from .figures import PERCENT
from .settings import CovidScenario, Spouse, Surprises

_HIS, _HERS = "married_men_separation_rate", "married_women_separation_rate"
_CORRELATION = "couples_loss_correlation"


def job_loss(spouse: Spouse, finding: Array) -> Array:
    """EU rates: as given, or those that move the unemployment rate along its path."""
    if spouse.job_loss:
        return np.array(spouse.job_loss)
    now = np.array(spouse.unemployment_rate)
    before = np.append(now[0], now[:-1])  # The first month is taken to be stationary.
    return (now - before * (1 - finding)) / (1 - before)


def _observed(paths: Surprises, couples: Population) -> pd.DataFrame:
    """The block's inputs that give the observed changes since the first month."""
    steady, finding = moments(couples), np.array(paths.job_finding)
    inputs = {_CORRELATION: couples.inputs[_CORRELATION] * np.array(paths.correlation_factor)}
    for group in couples.groups:
        loss, usual = job_loss(getattr(paths, group), finding), steady[f"{group}.EU"]
        if not usual > 0:
            raise InputError(f"{group} never lose jobs. Raise {group}.separation_rate.")
        # Some who lose a job leave the labour force, so separations exceed EU by a fixed factor.
        factors = {"separation_rate": 1 + (loss - loss[0]) / usual}
        factors["finding_rate"] = factors["offer_rate"] = finding / finding[0]
        for rate, factor in factors.items():
            inputs[f"{group}_{rate}"] = levels = couples.inputs[f"{group}_{rate}"] * factor
            if len(bad := np.flatnonzero((levels < 0) | (levels > 1))):
                raise InputError(
                    f"The paths give {group}.{rate} = {levels[bad[0]]:.4g} in "
                    f"'{paths.months[bad[0]]}'. Change them so that it stays in [0, 1]."
                )
    return pd.DataFrame(inputs)


def _regular(observed: pd.DataFrame, couples: Population, scale: str) -> pd.DataFrame:
    """Husbands as observed, wives' job loss in its usual proportion, and the usual correlation."""
    his, hers = (paper()["elasticities"][f"{group}.elasticity.EU"][0] for group in couples.groups)
    rise, share = observed[_HIS] / couples.inputs[_HIS], hers / his
    factor = rise**share if scale == "log" else 1 + share * (rise - 1)
    usual = {_HERS: couples.inputs[_HERS] * factor, _CORRELATION: couples.inputs[_CORRELATION]}
    return observed.assign(**usual)


def _draw(table: pd.DataFrame, first: str) -> Plot:
    titles = [
        "Chance of losing a job",
        "Correlation of spouses' job losses",
        "Couples' consumption",
    ]
    month = "Months after " + first.replace("$", r"\$")
    figure, axes = panels(titles, month, ["% a month", "Correlation", PERCENT])
    given, regular = table.xs("given"), table.xs("regular")
    rates = {
        "husbands": given[_HIS],
        "wives": given[_HERS],
        "wives, regular recession": regular[_HERS],
    }
    lines(axes[0], 100 * pd.DataFrame(rates))
    for panel, column in zip(axes[1:], (_CORRELATION, "consumption"), strict=True):
        lines(panel, {"given paths": given[column], "regular recession": regular[column]})
    return figure


def run(scenario: CovidScenario) -> Result:
    couples, paths = populations(scenario)["couples"], scenario.paths
    observed, solution = _observed(paths, couples), couples.solve()
    cases = {"given": observed, "regular": _regular(observed, couples, paths.regular_scale)}
    periods, parts = len(observed) + paths.recovery, {}
    for name, inputs in cases.items():
        levels = follow(solution, dict(inputs.items()), periods=periods, surprise=True)
        part = inputs.reindex(range(periods)).fillna(dict(couples.inputs))
        part.insert(0, "label", [*paths.months, *[""] * paths.recovery])
        steady = solution.outputs["couples_consumption"]
        part["consumption"] = 100 * (levels["couples_consumption"] / steady - 1)
        parts[name] = part.join(levels.filter(regex="employment$"))
    table = pd.concat(parts, names=["recession", "month"])
    troughs = table["consumption"].groupby(level="recession").min() / 100
    if troughs["given"] > -1e-8:
        raise InputError("These paths never lower consumption, so there is no trough to compare.")
    result = Result(
        title="Couples in the COVID-19 recession and in a regular one",
        summary={"covid.trough": troughs["given"], "regular.trough": troughs["regular"]},
        tables={"paths": table},
        figures=Figures({"surprises": partial(_draw, table, paths.months[0])}),
        captions={
            "comparison": "The trough in consumption: regular recession over given paths.",
            "paths": "Inputs and stocks as fractions; consumption in percent of the steady state.",
            "surprises": "Prices are fixed, and couples expect each next month to be normal "
            "(the paper's Figures 12 and 13).",
        },
        notes=["The paper prints no inputs. The shipped paths are public stand-ins from the BLS."],
    )
    name, ratio = "regular_to_covid_trough", troughs["regular"] / troughs["given"]
    row = comparison.bounded(name, "below", paper()["claims"][name], ratio, "less than 3/4")
    return comparison.attach(result, [row])
