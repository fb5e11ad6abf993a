"""Heterogeneous-agent general equilibrium with families, on sequence-space Jacobians.

The names in `__all__` are the public API; every submodule but `toolkit` is private. Each name is
imported when it is first used, so importing the package is quick and compiles nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .economies.earnings_risk.earnings.process import EarningsProcess, earnings_process
    from .empirical.api import estimate_bpp, estimate_bps, flows
    from .equilibrium.solver import Equilibrium
    from .errors import (
        DeterminacyError,
        GridWarning,
        HankSpouseError,
        HankSpouseWarning,
        IdentificationWarning,
        InputError,
        SolverError,
    )
    from .estimation.calibration import Fit, Target, fit_targets
    from .estimation.irf_moments import irf_moments
    from .estimation.search import Parameter
    from .estimation.smm import Estimate, fit_moments
    from .households.blocks import Household, LifeCycle
    from .households.declaration.arguments import Inheritance
    from .households.declaration.person import Person
    from .households.declaration.statistics import gini, mean_among, mean_by_quantile, top_share
    from .households.horizons.life_cycle.solution import LifeCycleSolution
    from .households.horizons.stationary.solution import Solution
    from .households.population.block import Population
    from .households.population.solution import PopulationSolution
    from .measures.careers import lifetime_inequality
    from .measures.cash import mpc_by_cash
    from .measures.checks import check
    from .measures.gambles import risk_premium
    from .measures.growth import growth_distribution
    from .measures.insurance import age_profiles, decompose_insurance, transmission
    from .measures.partial_insurance import insurance_coefficients
    from .measures.paths import follow, simulate
    from .measures.persons import welfare_by_person
    from .measures.risk_cost import lifetime_utility, welfare_cost, welfare_cost_by_income
    from .measures.spending import intertemporal_mpcs, mpc
    from .measures.statics import comparative_statics
    from .measures.welfare import Welfare, welfare_by_cohort, welfare_by_state, welfare_change
    from .numerics.chains.grids import (
        Chain,
        asset_grid,
        normal_shock,
        permanent_types,
        random_walk,
        rouwenhorst,
    )
    from .numerics.chains.quadrature import even_chain
    from .reporting.result import Result
    from .reporting.storage import load
    from .runs.api import calibrate, economy, estimate_smm, numerical_error, run, sweep
    from .runs.scenario import scenarios, show

__version__ = "0.1.0"
__all__ = [
    "Chain",
    "DeterminacyError",
    "EarningsProcess",
    "Equilibrium",
    "Estimate",
    "Fit",
    "GridWarning",
    "HankSpouseError",
    "HankSpouseWarning",
    "Household",
    "IdentificationWarning",
    "Inheritance",
    "InputError",
    "LifeCycle",
    "LifeCycleSolution",
    "Parameter",
    "Person",
    "Population",
    "PopulationSolution",
    "Result",
    "Solution",
    "SolverError",
    "Target",
    "Welfare",
    "age_profiles",
    "asset_grid",
    "calibrate",
    "check",
    "comparative_statics",
    "decompose_insurance",
    "earnings_process",
    "economy",
    "estimate_bpp",
    "estimate_bps",
    "estimate_smm",
    "even_chain",
    "fit_moments",
    "fit_targets",
    "flows",
    "follow",
    "gini",
    "growth_distribution",
    "insurance_coefficients",
    "intertemporal_mpcs",
    "irf_moments",
    "lifetime_inequality",
    "lifetime_utility",
    "load",
    "mean_among",
    "mean_by_quantile",
    "mpc",
    "mpc_by_cash",
    "normal_shock",
    "numerical_error",
    "permanent_types",
    "random_walk",
    "risk_premium",
    "rouwenhorst",
    "run",
    "scenarios",
    "show",
    "simulate",
    "sweep",
    "top_share",
    "transmission",
    "welfare_by_cohort",
    "welfare_by_person",
    "welfare_by_state",
    "welfare_change",
    "welfare_cost",
    "welfare_cost_by_income",
]

_HOMES = {
    "equilibrium.solver": "Equilibrium",
    "errors": "DeterminacyError GridWarning HankSpouseError HankSpouseWarning "
    "IdentificationWarning InputError SolverError",
    "estimation.calibration": "Fit Target fit_targets",
    "estimation.irf_moments": "irf_moments",
    "estimation.search": "Parameter",
    "estimation.smm": "Estimate fit_moments",
    "empirical.api": "estimate_bpp estimate_bps flows",
    "runs.api": "calibrate economy estimate_smm numerical_error run sweep",
    "runs.scenario": "scenarios show",
    "households.blocks": "Household LifeCycle",
    "households.declaration.arguments": "Inheritance",
    "households.declaration.statistics": "gini mean_among mean_by_quantile top_share",
    "households.horizons.life_cycle.solution": "LifeCycleSolution",
    "households.declaration.person": "Person",
    "households.horizons.stationary.solution": "Solution",
    "households.population.block": "Population",
    "households.population.solution": "PopulationSolution",
    "measures.careers": "lifetime_inequality",
    "measures.cash": "mpc_by_cash",
    "measures.checks": "check",
    "measures.gambles": "risk_premium",
    "measures.growth": "growth_distribution",
    "measures.insurance": "age_profiles decompose_insurance transmission",
    "measures.partial_insurance": "insurance_coefficients",
    "measures.paths": "follow simulate",
    "measures.persons": "welfare_by_person",
    "measures.risk_cost": "lifetime_utility welfare_cost welfare_cost_by_income",
    "measures.statics": "comparative_statics",
    "measures.spending": "intertemporal_mpcs mpc",
    "measures.welfare": "Welfare welfare_by_cohort welfare_by_state welfare_change",
    "economies.earnings_risk.earnings.process": "EarningsProcess earnings_process",
    "numerics.chains.grids": "Chain asset_grid normal_shock permanent_types random_walk "
    "rouwenhorst",
    "numerics.chains.quadrature": "even_chain",
    "reporting.result": "Result",
    "reporting.storage": "load",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'hank_spouse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
