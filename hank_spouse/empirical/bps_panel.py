"""From a user's panel to the couples that the estimator needs, with checks of their sense."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..estimation.bps.couples import Couples
from ..numerics.compiled import Array
from . import panel_checks
from .panel_checks import Amount
from .panel_controls import regressors
from .panels import UserPanel
from .settings import Bps

_SPOUSES = ("husband", "wife")
# The fewest rows, and the least share of rows, that each choice needs for the wife's probit.
_FEWEST, _LEAST_SHARE = 10, 0.01


def _wife_age(panel: UserPanel, settings: Bps) -> Array:
    """The wife's age, or NaN where it is unknown or not needed."""
    if settings.forecast == "levels":
        if settings.columns.wife_age:
            panel.notes.append("The forecast in levels has no use for columns.wife_age.")
        return np.full(len(panel), np.nan)
    age = panel.ages("wife_age") if panel.has("wife_age") else np.full(len(panel), np.nan)
    if unknown := int(np.isnan(age).sum()):
        panel.notes.append(f"{unknown:,} rows have no wife's age, and the forecast takes his.")
    return np.floor(age)


def _not_negative(panel: UserPanel, role: str, *, money: bool = True) -> Array:
    """A negative value is a survey's code or a business loss, and not a choice not to work."""
    values = panel.levels(role, money=money)
    if count := int((values < 0).sum()):
        panel.notes.append(f"{count:,} negative values of '{panel.name(role)}' count as missing.")
    return np.where(values < 0, np.nan, values)


def _work(panel: UserPanel, spouse: str) -> tuple[Array, dict[str, Array]]:
    """Whether a spouse works, and the logs of the wage `w`, earnings `y` and hours `h`."""
    pay = _not_negative(panel, f"{spouse}_earnings")
    hours = _not_negative(panel, f"{spouse}_hours", money=False)
    unknown = np.isnan(hours) & np.isnan(pay)
    works = np.where((hours == 0) | (pay == 0), 0, np.where(unknown, np.nan, 1))
    panel.report((works == 0).sum(), f"rows from the {spouse}'s moments, for not working")
    if count := int((((hours == 0) & (pay > 0)) | ((pay == 0) & (hours > 0))).sum()):
        panel.notes.append(
            f"In {count:,} of those, only one of the {spouse}'s earnings and hours is 0. If 0 "
            "stands for a missing value, leave those cells empty."
        )
    wage = pay / np.where(hours > 0, hours, np.nan)
    wage = panel.levels(f"{spouse}_wage") if panel.has(f"{spouse}_wage") else wage
    return works, {
        "w": panel.logs(wage, f"the {spouse}'s wage", works != 0),
        "y": panel.logs(pay, f"the {spouse}'s earnings", works != 0),
        "h": np.log(np.where((hours > 0) & (works != 0), hours, np.nan)),
    }


def _rank(matrix: sparse.csr_array) -> int:
    return int(np.linalg.matrix_rank((matrix.T @ matrix).toarray(), hermitian=True))


def _participation(panel: UserPanel, settings: Bps, works: Array) -> sparse.csr_array | None:
    """The regressors of the wife's probit, if there is selection to correct."""
    controls = settings.controls
    if not controls.instruments:
        return None
    terms = [*controls.wife_wage, *controls.household]
    with_instruments = regressors(panel, [*terms, *controls.instruments], aged=controls.age)
    if (idle := int((works == 0).sum())) < max(_FEWEST, _LEAST_SHARE * len(panel)):
        panel.doubt(
            f"The wife is out of work in {idle:,} of {len(panel):,} rows, so there is no selection "
            "to correct, and controls.instruments is not used. Keep the rows of wives who do not "
            "work, with hours of 0, or name no instruments."
        )
        return None
    if _rank(with_instruments) <= _rank(regressors(panel, terms, aged=controls.age)):
        panel.doubt(
            f"controls.instruments = {controls.instruments} adds nothing to the year, the age and "
            "the controls, so only normality identifies the correction for selection. Name a "
            "column that moves her participation and not her wage."
        )
    return with_instruments


def couples(panel: UserPanel, settings: Bps) -> Couples:
    logs, controls = dict[str, Array](), settings.controls
    for number, spouse in enumerate(_SPOUSES, 1):
        works, series = _work(panel, spouse)
        logs |= {f"{kind}{number}": values for kind, values in series.items()}
    logs["c"] = panel.logs(panel.levels("consumption"), "consumption")
    age, assets = np.floor(panel.ages("age")), panel.levels("assets")
    outside = ~((age >= settings.age_groups[0]) & (age <= settings.last_age))
    panel.report(outside.sum(), "rows outside the sample's ages, which still inform human wealth")
    if unknown := int((np.isnan(assets) & ~outside).sum()):
        panel.notes.append(f"{unknown:,} rows have no assets, and get the mean of π.")
    terms = [tuple(x) for x in (controls.household, controls.husband_wage, controls.wife_wage)]
    designs = {x: regressors(panel, x, aged=controls.age) for x in dict.fromkeys(terms)}
    shared, his, hers = (designs[x] for x in terms)
    return Couples(
        waves=panel.waves,
        age=age,
        logs=logs,
        works=works,
        assets=assets,
        weights=panel.weights(),
        controls={"w1": his, "w2": hers, "c": shared, "y1": shared, "y2": shared},
        traits=regressors(panel, controls.traits, dated=False),
        wife_traits=regressors(panel, controls.wife_traits, dated=False),
        wife_age=_wife_age(panel, settings),
        participation=_participation(panel, settings, works),
    )


def doubts_on_units(panel: UserPanel, settings: Bps) -> Iterator[str]:
    """Shares and symmetry compare columns, so all must be in the same money and for a year."""
    amounts, same_units = panel.amounts, panel_checks.same_units
    his, hers = (amounts[f"{spouse}_earnings"] for spouse in _SPOUSES)
    yield from same_units(amounts["consumption"], his, 0.125, 6)
    yield from same_units(hers, his, 0.1, 6)
    yield from same_units(amounts["assets"], his, 0.02, 100)
    yield from same_units(amounts["wife_hours"], amounts["husband_hours"], 0.1, 6)
    for spouse in _SPOUSES:
        pay, hours = amounts[f"{spouse}_earnings"], amounts[f"{spouse}_hours"]
        yield from panel_checks.possible_hours(hours)
        if wage := amounts.get(f"{spouse}_wage"):
            implied = pay.values / np.where(hours.values > 0, hours.values, np.nan)
            yield from panel_checks.wage_is_a_level(wage, Amount("", implied))
    for role, amount in amounts.items():
        if role != "assets":
            yield from panel_checks.steady_units(amount, panel.waves.time)
    tax = settings.tax
    matters = tax.unit and (tax.progressivity or settings.social_security.on)
    if matters and abs(np.log(his.typical / tax.unit)) > np.log(50):
        yield (
            f"tax.unit = {tax.unit:g} is far from typical '{his.name}', {his.typical:,.6g}. Give "
            "it in the file's money, or set it to 0 for husbands' mean earnings."
        )
