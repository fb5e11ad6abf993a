"""`flows`: means and cyclicality of worker flows, from monthly records or a published table."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...data import flow_tables, ipums, linking
from ...data.flow_tables import FLOWS
from ...data.tables import Source, Table
from ...errors import HankSpouseWarning, InputError
from ...estimation import cyclicality
from ...reporting.plots import Plot, lines, panels
from ...reporting.result import Figures, Result
from ..published import keyed
from . import targets
from .settings import Flows

_CAPTIONS = {
    "means": "Mean monthly rates of flow between employment (E), unemployment (U) and "
    "non-participation (N), and mean shares of the population.",
    "elasticities": "Slopes of each log quarterly rate on HP-filtered log GDP, with HAC errors.",
    "spouses": "The correlation of two earners' moves into unemployment, and the rise in a wife's "
    "chance of entering the labour force in the month that her husband loses his job.",
    "records": "What became of the records. Each is counted under the first reason that applies.",
    "monthly": "Each month's rates and shares.",
    "flows": "Centred 12-month means of the monthly rates.",
}


def _table(source: Source, settings: Flows) -> Table:
    reading, name = settings.table.model_dump(), ""
    if isinstance(source, str | os.PathLike) and ipums.is_extract(
        path := Path(source).expanduser()
    ):
        codebook, source = ipums.files(path)
        if ipums.is_extract(source):
            name, source = (
                f"'{source}'",
                ipums.read(codebook, source, linking.NEEDED, linking.WANTED),
            )
    table = Table(source, [*linking.NEEDED, *flow_tables.HINTS], **reading)
    table.name = name or table.name
    return table


def _measure(table: Table, settings: Flows) -> dict[str, pd.DataFrame]:
    sample = settings.sample
    if not any(name in table for name in ("CPSIDP", "EMPSTAT", "WTFINL")):
        rates = flow_tables.rates(table)
        years = rates.index.get_level_values("month") // 12
        if not (inside := (years >= sample.start) & (years <= sample.end)).any():
            raise InputError(
                f"{table.name} runs from {years.min()} to {years.max()}, outside sample.start = "
                f"{sample.start} to sample.end = {sample.end}."
            )
        return {"monthly": rates[inside]}
    if missing := [name for name in linking.NEEDED if name not in table]:
        raise InputError(f"{table.name} lacks the variables {', '.join(missing)}. Add them.")
    found = linking.link(table, settings.ages, settings.married, (sample.start, sample.end))
    table.notes.append("If the records are from IPUMS CPS, its terms ask you to cite it.")
    return {"spouses": found.spouses, "records": found.rows.to_frame(), "monthly": found.rates}


def _elasticities(
    rates: pd.DataFrame, gdp: pd.Series, settings: Flows, notes: list[str]
) -> pd.DataFrame:
    """GDP is filtered over the sample alone, so that later years do not bend its trend."""
    quarters, found, short = rates.index.get_level_values("month") // 3, {}, []
    gdp, lags = gdp.loc[quarters.min() : quarters.max()], settings.hac_lags
    if len(gdp) < cyclicality.FEWEST <= quarters.nunique():
        raise InputError(
            f"GDP covers {len(gdp)} quarters from {quarters.min() // 4} to {quarters.max() // 4}, "
            f"and elasticities need {cyclicality.FEWEST}."
        )
    gap = cyclicality.output_gap(gdp, settings.hp_smoothing) if len(gdp) > 3 else gdp
    for (group, flow), rate in (
        rates.filter(FLOWS).stack().dropna().groupby(level=[0, 2], sort=False)
    ):
        means = cyclicality.quarterly(rate.droplevel([0, 2]))
        logs = np.log(means.where(means > 0))
        used = int((logs + gap).count())
        if used < cyclicality.FEWEST:
            short.append(f"{group}.{flow}")
            continue
        logs = cyclicality.seasonally_adjusted(logs) if settings.seasonal_adjustment else logs
        found[group, flow] = (*cyclicality.elasticity(logs, gap, None if lags < 0 else lags), used)
    if short:
        message = (
            f"No elasticity for {short[0]} and {len(short) - 1} more: each needs "
            f"{cyclicality.FEWEST} whole quarters with a positive rate."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=2)
    index = pd.MultiIndex.from_tuples(found, names=["group", "flow"])
    table = pd.DataFrame(list(found.values()), index, ["elasticity", "se", "quarters"])
    if found and (lost := quarters.nunique() - table["quarters"].min()):
        notes.append(
            f"Left out of the elasticities: up to {lost} of {quarters.nunique()} quarters, which "
            "lack a month, a positive rate or GDP."
        )
    return table


def _draw(rates: pd.DataFrame) -> Plot:
    flows = [flow for flow in FLOWS if flow in rates]
    figure, axes = panels([f"From {x[0]} to {x[1]}" for x in flows], "Year", "Percent a month")
    for panel, flow in zip(axes, flows, strict=True):
        table = 100 * rates[flow].unstack("group")
        table = table.filter(regex="^(single|married)_") if "single_men" in table else table
        table = table.reindex(range(table.index.min(), table.index.max() + 1))
        table = table.rolling(12, 9, center=True).mean() if len(table) >= 24 else table
        lines(panel, table.rename(lambda x: x / 12), legend=panel is axes[0], zero=False)
        panel.ticklabel_format(axis="x", useOffset=False)
    return figure


def run(settings: Flows, source: Source | None = None, gdp: Source | None = None) -> Result:
    output, notes = None, list[str]()
    if gdp is not None or settings.gdp:
        reading = settings.table.model_dump(exclude={"sheet"})
        hints = [*flow_tables.DATES, *flow_tables.GDP, "year", settings.gdp_column]
        table = Table(settings.gdp if gdp is None else gdp, filter(None, hints), **reading)
        output, notes = flow_tables.gdp(table, settings.gdp_column), table.notes
    table = _table(settings.file if source is None else source, settings)
    tables = _measure(table, settings)
    rates, notes = tables["monthly"], table.notes + notes
    tables = {
        "means": rates.groupby("group", sort=False).mean(),
        "elasticities": pd.DataFrame(),
        **tables,
    }
    summary = {f"{key}.mean": x for key, x in keyed("", tables["means"]).items()}
    if output is not None:
        tables["elasticities"] = slopes = _elasticities(rates, output, settings, notes)
        for column, suffix in {"elasticity": "elasticity", "se": "elasticity.se"}.items():
            summary |= {f"{key}.{suffix}": x for key, x in keyed("", slopes[column]).items()}
    for name, (value, se) in tables.get("spouses", pd.DataFrame()).iterrows():
        summary |= {name: value, f"{name}.se": se}
    if "records" in tables:
        counts = tables["records"]["records"]
        summary |= {"records": counts["read"], "linked": counts["linked"]}
    text, remarks = targets.scenario(summary, settings.hp_smoothing)
    tables["monthly"] = rates.rename(lambda x: f"{x // 12}-{x % 12 + 1:02}", level="month")
    return Result(
        title="Worker flows", summary=summary, captions=_CAPTIONS, notes=notes + remarks,
        tables={name: x for name, x in tables.items() if len(x)},
        figures=Figures({"flows": partial(_draw, rates)}),
        files={"targets.toml": text} if text else {},
    )  # fmt: skip
