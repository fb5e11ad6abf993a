"""Welfare over revenue-neutral reforms, in societies with and without marriage."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from hank_spouse import Result
from hank_spouse.toolkit import Comparison, keyed

from ..economy import Economy
from ..funding import SLOPE
from ..moments import GROUPS
from . import figures, neighbours
from .baseline import PAPER, outcomes
from .settings import Families, Optimal

_LEVELS = ["society", "education", "replacement_rate", "assistance"]
_KEPT = [
    "welfare.gain",
    "welfare.share",
    "flat_tax",
    "surplus",
    "unforeseen_tax",
    *(f"{group}.{x}" for x in ("employment", "assets") for group in GROUPS),
]
_PEAKS = ("assistance", "mix_assistance")
_CAPTIONS = {
    "comparison": "The paper's model beside this one.",
    "optima": "The best assistance at today's replacement rate, the best rate at today's "
    "assistance, and the best mix, with their gains in euros a person (Table 6). Assistance is "
    "the peak of a parabola through the best three levels, or else the lowest or highest level "
    "that was tried.",
    "sweep": "Each reform. An empty row is one that failed; the notes say why.",
    "assistance": "Reforms of assistance alone (Figure 3).",
    "insurance": "Reforms of the replacement rate alone (Figure 4).",
    "mix": "Reforms of both (Figure 5).",
}


def point(scenario: Families, earlier: Sequence[neighbours.Reform] = ()) -> dict[str, float]:
    policy = scenario.policy
    economy = Economy(
        scenario, neighbours.guess(policy.assistance, policy.replacement_rate, earlier)
    )
    kept = {name: x for name, x in outcomes(economy).items() if name in _KEPT}
    state = economy.steady_state.toplevel
    return kept | ({SLOPE: state[SLOPE]} if SLOPE in state else {})


def peak(gains: pd.Series) -> tuple[float, float]:
    """The best level and its gain. At an end of the levels that can be funded, it is that end."""
    gains = gains.dropna().sort_index()
    k = int(gains.argmax())
    if k in (0, len(gains) - 1):
        return gains.index[k], gains.iloc[k]
    parabola = np.polyfit(gains.index[k - 1 : k + 2], gains.iloc[k - 1 : k + 2], 2)
    best = -parabola[1] / (2 * parabola[0])
    return best, float(np.polyval(parabola, best))


def _optima(gains: pd.Series, scenario: Optimal) -> dict[str, float]:
    """The best reforms of one society, from its gains by (replacement rate, assistance)."""
    table, today, optima = gains.dropna().unstack(), scenario.baseline, dict[str, float]()
    peaks = {rate: peak(row) for rate, row in table.iterrows()}
    if today.replacement_rate in peaks:
        optima["assistance"], optima["assistance_gain"] = peaks[today.replacement_rate]
    if today.assistance in table:
        optima["rate"], optima["rate_gain"] = (
            table[today.assistance].idxmax(),
            table[today.assistance].max(),
        )
    rate = max(peaks, key=lambda x: peaks[x][1])
    return optima | {"mix_assistance": peaks[rate][0], "mix_rate": rate, "mix_gain": peaks[rate][1]}


def _effects_of_marriage(summary: dict[str, float]) -> Iterator[Comparison]:
    """The paper's main finding. It is matched by an effect within half of the paper's."""
    printed = PAPER.figures("table_6")
    for key in _PEAKS:
        with_it, without = f"marriage.both.{key}", f"singles.both.{key}"
        if with_it in summary and without in summary:
            theirs, ours = (x[with_it] - x[without] for x in (printed, summary))
            cause = "Not reproduced. The manual lists the causes that were tested"
            yield Comparison.close(f"effect_of_marriage.{key}", theirs, ours, -theirs / 2, cause)


def run(scenario: Optimal, out: Path | None) -> Result:
    grid = scenario.reforms
    axes = (grid.societies, grid.education, grid.replacement_rates, grid.assistance)
    rows = list(product(*(dict.fromkeys(x) for x in axes)))
    # Taxes are smallest near today's assistance, and no insurance is the quickest to solve.
    order = (*axes[:2], sorted(grid.replacement_rates), sorted(grid.assistance, reverse=True))
    points = [
        dict(zip(_LEVELS, x, strict=True)) for x in product(*(dict.fromkeys(x) for x in order))
    ]
    economy = Families(**{name: getattr(scenario, name) for name in Families.model_fields})
    if grid.one_rate:
        economy = economy.updated({"policy.parents_premium": 0.0})
    settings = [
        economy.updated(
            {
                "society": {"marriage": x["society"] == "marriage", "education": x["education"]},
                "policy": {name: x[name] for name in _LEVELS[2:]},
            }
        )
        for x in points
    ]
    table, notes = scenario.sweep.evaluate(
        points, settings, point, out, after=neighbours.needed(points)
    )
    table = table.loc[rows].drop(columns=SLOPE, errors="ignore")
    funded = table.dropna(subset="welfare.gain").groupby(_LEVELS[:2], sort=False)
    best = {key: _optima(rows["welfare.gain"].droplevel([0, 1]), scenario) for key, rows in funded}
    optima = pd.DataFrame(best).T.rename_axis(_LEVELS[:2])
    summary = keyed("", optima) | {"points": len(table), "unsolved": table["surplus"].isna().sum()}
    if "marriage.both.mix_rate" in summary:
        summary["assistance_dominates"] = summary["marriage.both.mix_rate"]
    summary["largest_imbalance"] = table["surplus"].abs().max()
    result = Result(
        title="Optimal social assistance and unemployment insurance",
        summary=summary,
        tables={"optima": optima, "sweep": table},
        captions=_CAPTIONS,
        notes=notes,
        figures=figures.of_reforms(table, scenario.baseline),
    )
    return result.compare([*_effects_of_marriage(summary), *PAPER.all_rows(summary)])
