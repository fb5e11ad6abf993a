"""Steady-state moments (Bardóczy 2021, Tables 5, 6 and A3, and Figure A.1)."""

import warnings

from hank_spouse import GridWarning, Household, Solution, mpc

from .population import Population
from .worker import FLOWS, STATUSES, STOCKS, options_of

QUARTER, YEAR = 3, 12


def _ratio(part: float, whole: float) -> float:
    """A conditional mean, which is 0 if nobody meets the condition."""
    return float(part / whole) if whole > 1e-14 else 0.0


def names(population: Population) -> list[str]:
    """The keys of `moments`, without solving."""
    of_household = [f"{population.name}.{key}" for key in ("assets", "consumption", "mpc")]
    keys = (*STOCKS.values(), "participation", "unemployment_rate", *FLOWS)
    return of_household + [f"{group}.{key}" for group in population.groups for key in keys]


def trial(population: Population) -> Solution:
    """A point of a search is solved less exactly, and draws no warning about the grid."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GridWarning)
        return population.solve(1e-6)


def moments(population: Population, solution: Solution | None = None) -> dict[str, float]:
    """Assets and the quarterly MPC of a household type, and its members' stocks and flows."""
    solution = solution or population.solve()
    name, outputs = population.name, solution.outputs
    by_name = {f"{name}.{key}": outputs[f"{name}_{key}"] for key in ("assets", "consumption")}
    by_name[f"{name}.mpc"] = mpc(solution, periods=QUARTER)
    for group in population.groups:
        stocks = {status: outputs[f"{group}_{STOCKS[status]}"] for status in "EU"}
        stocks["N"] = 1 - stocks["E"] - stocks["U"]
        by_name |= {f"{group}.{STOCKS[status]}": stock for status, stock in stocks.items()}
        by_name[f"{group}.participation"] = stocks["E"] + stocks["U"]
        by_name[f"{group}.unemployment_rate"] = _ratio(stocks["U"], stocks["E"] + stocks["U"])
        for flow in FLOWS:
            if f"{group}_{flow}_mass" in outputs:
                by_name[f"{group}.{flow}"] = _ratio(
                    outputs[f"{group}_{flow}_mass"], stocks[flow[0]]
                )
    return by_name


def couple_moments(couples: Household, solution: Solution) -> dict[str, float]:
    """Joint employment states, the added worker effect, and monthly MPCs of those who face it.

    The effect is the chance that a wife enters the labour force in the month in which her
    husband moves from employment to unemployment, less that chance when he stays employed.
    """
    last = [f"{person.name}_last_option" for person in couples.members]
    now = [f"{person.name}_option" for person in couples.members]
    moves = solution.moves().groupby([*last, *now], observed=True)["mass"].sum().reset_index()

    def options(*statuses: str) -> dict[str, list[str]]:
        pairs = zip(couples.members, statuses, strict=True)
        return {p.name: [x for status in side for x in options_of(p, status)] for p, side in pairs}

    def mass(husband: str, wife: str, before: tuple[str, str] = ("EUN", "EUN")) -> float:
        lists = [*options(*before).values(), *options(husband, wife).values()]
        wanted = moves.isin(dict(zip([*last, *now], lists, strict=True)))[[*last, *now]]
        return float(moves["mass"][wanted.all(axis=1)].sum())

    by_name = {
        f"couples.joint.{his}{hers}": mass(his, hers) for his in STATUSES for hers in STATUSES
    }
    one_earner = ("E", "N")
    entry = {his: _ratio(mass(his, "EU", one_earner), mass(his, "EUN", one_earner)) for his in "EU"}
    by_name["added_worker_effect"] = entry["U"] - entry["E"]
    for label, wife in {"enter": "EU", "stay_out": "N", "all": "EUN"}.items():
        some = mass("U", wife, one_earner) > 1e-14
        by_name[f"added_worker_mpc.{label}"] = (
            mpc(solution, last=options(*one_earner), now=options("U", wife)) if some else 0.0
        )
    enter, stay = by_name["added_worker_mpc.enter"], by_name["added_worker_mpc.stay_out"]
    return by_name | {"added_worker_mpc.ratio": _ratio(enter, stay)}


def yearly_moments(population: Population) -> dict[str, float]:
    """The MPC over a year, and an adult's assets plus a year's income (Table A3)."""
    solution = population.solve()
    assets, spent = (solution.outputs[f"{population.name}_{x}"] for x in ("assets", "consumption"))
    cash = assets + YEAR * (spent - population.inputs["r"] * assets)
    return {
        "annual_mpc": mpc(solution, periods=YEAR),
        "cash_on_hand": cash / len(population.groups),
    }
