"""Published series: a monthly table of worker flows and stocks, and quarterly GDP."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from .tables import Table

STATUSES, FLOWS = "EUN", ("EU", "EN", "UE", "UN", "NE", "NU")
STOCKS = ("employment", "unemployment", "nonparticipation")
DATES = ("date", "observation_date", "month", "quarter", "period", "time", "time_period")
GDP = ("gdp", "real_gdp", "gdpc1", "value", "obs_value")
_GROUPING = ("group", "marital_status", "marital", "sex", "gender")
HINTS = (*DATES, "year", *_GROUPING, *STATUSES, *FLOWS)
_SAME = dict.fromkeys(["male", "males", "man", "m"], "men")
_SAME |= dict.fromkeys(["female", "females", "woman", "f", "w"], "women")
_SAME |= {"all": "total", "both": "total", "both_sexes": "total", "unmarried": "single"}


def _months(table: Table) -> tuple[dict[str, NDArray[Any]], NDArray[Any]]:
    """The columns that give the date, and its month since year 0."""
    for name, length in {"month": 1, "quarter": 3}.items():
        if "year" in table and name in table and "date" not in table:
            keys = {x: table.numbers(x) for x in ("year", name)}
            wrong = ~np.isin(np.nan_to_num(keys[name], nan=1), range(1, 12 // length + 1))
            table.refuse(name, wrong, f"is not a number from 1 to {12 // length}")
            return keys, 12 * keys["year"] + length * (keys[name] - 1)
    name = table.first(DATES)
    return {name: (months := table.months(name))}, months


def _dated(table: Table, months: NDArray[Any]) -> NDArray[Any]:
    if undated := int(np.isnan(months).sum()):
        table.notes.append(f"{table.name}: left out {undated} rows without a date.")
    return np.isfinite(months)


def _counts(table: Table) -> dict[str, pd.DataFrame]:
    """Each group's stocks and flows by month. A group has rows, or columns such as EU_men."""
    keys, months = _months(table)
    labels = {name: table.labels(name) for name in _GROUPING if name in table}
    table.require_unique(keys | {name: x.codes for name, x in labels.items()})
    groups = pd.Series("", range(len(table)), dtype=object)
    for name, x in labels.items():
        table.refuse(name, (x.codes < 0) & np.isfinite(months), "is missing")
        groups += "_" + pd.Series(x).astype(object).replace(_SAME)
    series = [*STATUSES, *FLOWS, "NN", "EE", "UU"]
    found: dict[str, dict[str, pd.Series]] = {}
    dated = _dated(table, months)
    for column in table.columns:
        name, _, own = column.partition("_")
        if name.upper() in series:
            values = table.numbers(column)
            table.refuse(column, values < 0, "is negative")
            parts = pd.Series(values[dated], months[dated].astype(int))
            for group, part in parts.groupby(groups[dated].to_numpy()):
                words = [
                    x for x in (*group.split("_"), _SAME.get(own, own)) if x not in ("", "total")
                ]
                found.setdefault("_".join(words) or "total", {})[name.upper()] = part
    return {group: pd.DataFrame(columns).sort_index() for group, columns in found.items()}


def rates(table: Table) -> pd.DataFrame:
    """By (group, month): each flow over last month's stock, and the stocks as shares."""
    if not any(name.partition("_")[0].upper() in FLOWS for name in table.columns):
        table.first(FLOWS, "Give flows (EU, UE, ...) and stocks (E, U, N), or IPUMS-CPS records.")
    found = {}
    for group, x in _counts(table).items():
        columns = {}
        for flow in (flow for flow in FLOWS if flow in x):
            origin, leaving = flow[0], [flow[0] + status for status in STATUSES]
            if origin in x:
                stock = x[origin].set_axis(x.index + 1).reindex(x.index)
            elif set(leaving) <= set(x):
                stock = x[leaving].sum(axis=1, skipna=False)
            else:
                table.notes.append(f"Left out {group}.{flow}: there is no column '{origin}'.")
                continue
            columns[flow] = rate = x[flow] / stock.where(stock > 0)
            if (rate > 1).any():
                year, month = divmod(int(rate.idxmax()), 12)
                raise InputError(
                    f"{table.name}: {flow} of {group} in {year}-{month + 1:02} exceeds last "
                    f"month's {origin}. Give flows and stocks as counts, in one unit."
                )
            if gaps := int(rate.iloc[1:].isna().sum()):
                table.notes.append(
                    f"Left out {gaps} months of {group}.{flow}, for a missing value."
                )
        if set(STATUSES) <= set(x):
            total = x[list(STATUSES)].sum(axis=1, skipna=False)
            columns |= {name: x[k] / total for name, k in zip(STOCKS, STATUSES, strict=True)}
        if columns:
            found[group] = pd.DataFrame(columns).dropna(how="all", axis=1)
    if not any(flow in x for x in found.values() for flow in FLOWS):
        if not any(name.partition("_")[0].upper() in STATUSES for name in table.columns):
            table.first(list(STATUSES), "A rate is a flow over last month's stock.")
        raise InputError(f"Too few waves: {table.name} has no flow with its stock a month before.")
    return pd.concat(found, names=["group", "month"])


def gdp(table: Table, column: str = "") -> pd.Series:
    """By quarters since year 0, without gaps. Monthly values are averaged."""
    keys, months = _months(table)
    table.require_unique(keys)
    others = [name for name in table.columns if name not in keys]
    names = [column] if column else [*GDP, *(others if len(others) == 1 else ())]
    values = table.numbers(name := table.first(names, "Name it in gdp_column."))
    table.refuse(name, values <= 0, "is not positive. Give real GDP in levels")
    known = _dated(table, months) & np.isfinite(values)
    found = pd.Series(values[known]).groupby(months[known].astype(int) // 3).mean()
    if not len(found):
        raise InputError(f"{table.name} has no values of {name}.")
    if (gaps := np.diff(found.index) > 1).any():
        year, quarter = divmod(int(found.index[gaps.argmax()]) + 1, 4)
        raise InputError(
            f"{table.name} has no {name} for {year}Q{quarter + 1}. Give every quarter."
        )
    return found
