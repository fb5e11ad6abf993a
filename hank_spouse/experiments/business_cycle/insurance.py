"""How much spousal insurance stabilises the economy, and through which channel."""

import pandas as pd

from ...models.business_cycle.counterfactuals import pooling_only, split
from ...models.business_cycle.economy import Economy
from ...models.business_cycle.parameters import paper
from ...reporting import comparison
from ...reporting.result import Result
from .contrast import contrast, ratio
from .settings import Cycle


def no_spousal_insurance(scenario: Cycle) -> Result:
    baseline = Economy(scenario)
    separated, fits = split(baseline)
    economies = {"baseline": baseline, "no_spousal_insurance": separated}
    result = contrast("Business cycles with and without spousal insurance", economies, fits)
    reduction = 1 - 1 / ratio(result, "no_spousal_insurance")
    peaks = result.tables["irf"].abs().groupby(level="economy").max()
    growth = peaks.loc["no_spousal_insurance"] / peaks.loc["baseline"]
    claims, (tolerance, _) = paper()["claims"], paper()["tolerance"]["volatility_reduction"]
    rows = [
        comparison.close(
            "volatility_reduction", claims["volatility_reduction"], reduction, tolerance
        ),
        comparison.close(
            "married_peak_ratio", claims["married_peak_ratio"], growth["married"],
            paper()["tolerance"]["married_peak_ratio"][0], "Paper: almost 3. Cause unknown",
        ),
        comparison.bounded("single_peak_ratio", "above", 1, growth["single"], "singles also lose"),
    ]  # fmt: skip
    result.captions["comparison"] += (
        " A peak ratio is a group's largest fall in consumption without spousal insurance, over "
        "that with it. A figure without a tolerance is a bound."
    )
    wives = baseline.respond()["married_women.employment"]
    result.summary["married_women.employment_on_impact"] = wives.iloc[0] / 100
    return comparison.attach(result, rows)


def channels(scenario: Cycle) -> Result:
    """Passive insurance is what pooling alone adds to the split economy; active is the rest."""
    baseline = Economy(scenario)
    separated, _ = split(baseline)
    pooled, fits = pooling_only(separated)
    economies = {"baseline": baseline, "split": separated, "pooling_only": pooled}
    result = contrast("The passive and active parts of spousal insurance", economies, fits)
    volatility = result.tables["volatility"]
    total, passive = (
        1 - volatility.loc[k] / volatility.loc["split"] for k in ("baseline", "pooling_only")
    )
    parts = pd.DataFrame({"total": total, "passive": passive, "active": total - passive})
    result.tables = {"channels": parts.rename_axis("variable"), **result.tables}
    result.captions["channels"] = (
        "The fall in volatility, as a share of the split economy's. Passive: the effect of pooling "
        "on consumption and saving, while spouses work as singles do. Active: the rest."
    )
    for part, share in parts.loc["output"].items():
        result.summary["volatility_reduction" + ("" if part == "total" else f".{part}")] = share
    return result
