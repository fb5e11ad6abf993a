"""Several earnings processes side by side: all of the paper's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...measures.gambles import risk_premium
from ...models.earnings_risk.economy import Economy, careers, inequality
from ...models.earnings_risk.parameters import Parameters
from ...models.settings import flatten, published
from ...numerics.grids import normal_shock
from ...progress import progress
from ...reporting import comparison
from ...reporting.result import Result
from ..published import keyed
from ..scenario import changed_keys, resolve
from . import figures
from .baseline import CAPTIONS, PAPER, study, welfare
from .calibration import BOUNDS
from .settings import Compare

_MAIN = ("canonical", "gaussian+", "benchmark-r", "benchmark")
_OTHERS = ("storesletten", "kaplan-violante", "gaussian++")
_CAPTIONS = {
    "processes": "Each process's parameters, its moments, and the welfare cost for the average "
    "type and in total (Tables VI and C.2).",
    "consumption_inequality": "Within a cohort (Figure 4). The high floor is $10,000, under the "
    "benchmark process.",
    "variants": "Welfare costs with one thing changed (Tables VII and C.3).",
    "readings": "Welfare costs under each reading of the borrowing limit and the floor.",
    "lifetime_earnings": "Inequality of earnings summed over ages 25 to 55 (Tables IV and V).",
    "risk_premium": "For a gamble with a standard deviation of 0.1, at a risk aversion of 10 "
    "(Table 1). The second is a three-point gamble with skewness -2 and kurtosis 30.",
}


def premiums() -> pd.DataFrame:
    logs, weights = normal_shock(0.1**2, 30)
    skewness, kurtosis = -2.0, 30.0
    # Of all gambles with four moments, the one with two outcomes beside "no change".
    low, high = np.sort(np.roots([1, -skewness, skewness**2 - kurtosis]))
    ends = np.array([-1 / low, 1 / high]) / (high - low)
    found = {
        "gaussian": risk_premium(np.exp(logs), 10, weights),
        "non_gaussian": risk_premium(
            1 + 0.1 * np.array([low, high, 0]), 10, [*ends, 1 - sum(ends)]
        ),
    }
    return pd.DataFrame(found).T.rename_axis("gamble")


def _sibling(scenario: Compare, process: str, reading: str | None = None) -> Any:
    """Another process or reading. Changes to earnings and to fitted keys stay with their own."""
    own, changed = process == scenario.process, scenario.flat()
    if own and reading in (None, scenario.reading):
        return scenario
    keys = [k for k in changed_keys(scenario) if own or not k.startswith(("earnings.", *BOUNDS))]
    choices = {"calibration": scenario.calibration, "reading": reading or scenario.reading}
    return resolve("earnings-risk", choices | {"process": process} | {k: changed[k] for k in keys})


def _variants(table: str, process: str, p: Parameters) -> Iterator[tuple[str, Parameters]]:
    for name, changes in published("earnings_risk", "variants")[table].items():
        changes = flatten(changes.get("set", {})) | flatten(changes.get(process, {})) | {
            key: factor * p.flat()[key] for key, factor in flatten(changes.get("times", {})).items()
        }  # fmt: skip
        yield f"{process}.{name}", p.updated(changes)


def _others(scenario: Compare, main: dict[str, Any]) -> dict[str, dict[str, Parameters]]:
    """The economies of which only the welfare cost is wanted, by the table that reports them."""
    variants = dict(_variants("components", "benchmark", main["benchmark"]))
    for process in ("canonical", "benchmark"):
        variants |= _variants("robustness", process, main[process])
    readings = {
        f"{process}.reading_{reading}": _sibling(scenario, process, reading)
        for process in _MAIN for reading in "ABC"
    }  # fmt: skip
    return {"variants": variants, "readings": readings}


def run(scenario: Compare) -> Result:
    names = dict.fromkeys([*_MAIN, scenario.process])
    main = {name: _sibling(scenario, name) for name in names}
    further = {x: _sibling(scenario, x) for x in _OTHERS if scenario.variants and x not in main}
    others = _others(scenario, main) if scenario.variants else {}
    found, studies, tables = dict[str, dict[str, float]](), {}, {}
    with progress("Economies", len(main | further) + sum(map(len, others.values()))) as advance:
        for name, p in (main | further).items():
            economy = Economy(p)
            if name in main:
                found[name], studies[name] = study(economy)
            else:
                found[name] = welfare(economy) | dict(economy.moments())
            found[name] |= {key: p.flat()[key] for key in BOUNDS}
            advance()
        shown = [*BOUNDS, *PAPER.figures("targets"), *welfare(economy)]
        tables["processes"] = pd.DataFrame(found).loc[shown].rename_axis("quantity")
        for table, economies in others.items():
            for name, p in economies.items():
                same = p.flat() == main[process := name.partition(".")[0]].flat()
                found[name] = (
                    {k: found[process][k] for k in shown[-2:]} if same else welfare(Economy(p))
                )
                advance()
            tables[table] = pd.DataFrame({k: found[k] for k in economies}).T.rename_axis("economy")
        if others:
            generous = Economy(others["variants"]["benchmark.high_floor"])
            studies[figures.GENEROUS] = study(generous)[1]
    lives = main | dict(_variants("inequality", "benchmark", main["benchmark"]))
    spread = pd.DataFrame({f"{k}": inequality(p, careers(p)) for k, p in lives.items()}).T
    tables |= {"lifetime_earnings": spread.rename_axis("process"), "risk_premium": premiums()}
    summary = flatten(found) | keyed("risk_premium", tables["risk_premium"])
    for name, row in spread.iterrows():
        summary |= keyed(f"{name}.lifetime_earnings", row)
    for table in studies["benchmark"]:
        tables[table] = pd.concat({k: x[table] for k, x in studies.items()}, names=["process"])
    result = Result(
        title=f"Gaussian and non-Gaussian earnings risk, reading {scenario.reading}",
        summary=summary, tables=tables, figures=figures.drawings(studies),
        captions=CAPTIONS | _CAPTIONS,
    )  # fmt: skip
    return comparison.attach(result, PAPER.all_rows(summary))
