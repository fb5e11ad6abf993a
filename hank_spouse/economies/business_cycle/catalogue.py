"""The business-cycle scenarios, and where their code is. Listing them imports no solver."""

from hank_spouse.toolkit import Experiment, Model

from .experiments import settings
from .parameters import Parameters

MODEL = Model(
    package=__package__,
    folder="business_cycle",
    parameters=Parameters,
    sets=("fitted", "inferred", "published"),
    grids={
        "grid.assets": "double",
        "grid.productivity": "raise by half",
        "grid.horizon": "raise by half",
    },
)
EXPERIMENTS = {
    "business-cycle": Experiment(
        MODEL,
        settings.Baseline,
        "experiments.baseline:run",
        ("output.volatility", "added_worker_effect", "married_women.employment_on_impact"),
    ),
    "no-spousal-insurance": Experiment(
        MODEL,
        settings.Cycle,
        "experiments.insurance:no_spousal_insurance",
        (
            "volatility_reduction",
            "baseline.output.volatility",
            "married_women.employment_on_impact",
        ),
    ),
    "insurance-channels": Experiment(
        MODEL,
        settings.Cycle,
        "experiments.insurance:channels",
        ("volatility_reduction", "volatility_reduction.passive", "volatility_reduction.active"),
    ),
    "marriage-1960s": Experiment(
        MODEL, settings.MarriageScenario, "experiments.history:marriage", ("volatility_ratio",)
    ),
    "marriage-transition": Experiment(
        MODEL,
        settings.TransitionScenario,
        "experiments.marriage_transition:run",
        ("volatility_ratio", "output.start", "output.end", "welfare.everyone.from_prices"),
        economy="marrying:MarryingEconomy",
    ),
    "assortative-mating": Experiment(
        MODEL,
        settings.SortingScenario,
        "experiments.sorting:run",
        tuple(f"{x}.volatility_ratio" for x in ("productivity", "job_stability", "job_losses")),
        economy="marrying:MarryingEconomy",
    ),
    "singles-insurance": Experiment(
        MODEL,
        settings.SinglesScenario,
        "experiments.singles:run",
        ("volatility_ratio", "reform.generosity.married", "welfare.everyone"),
        economy="marrying:MarryingEconomy",
    ),
    "participation-1960s": Experiment(
        MODEL,
        settings.ParticipationScenario,
        "experiments.history:participation",
        ("volatility_ratio",),
    ),
    "covid": Experiment(MODEL, settings.CovidScenario, "experiments.covid:run"),
    "shocks": Experiment(MODEL, settings.Baseline, "experiments.shocks:run"),
    "earnings-growth": Experiment(MODEL, settings.PanelScenario, "experiments.earnings:run"),
}
