"""The social-insurance scenarios, and where their code is. Listing them imports no solver."""

from hank_spouse.toolkit import Experiment, Model

from .experiments import settings
from .parameters import Parameters

MODEL = Model(
    package=__package__,
    folder="social_insurance",
    parameters=Parameters,
    sets=("published", "fitted"),
    choices=("preset", "demography"),
    files={"demography": "hazards"},
    columns=("hazards",),
    paths=("smm.panel",),
    grids={"grid.assets": "double", "grid.experience": "raise by half", "panel.people": "double"},
)
EXPERIMENTS = {
    "social-insurance": Experiment(
        MODEL,
        settings.Baseline,
        "experiments.baseline:run",
        ("welfare.gain", "single_men.employment_under_50", "married_women.employment_under_50"),
    ),
    "optimal-benefits": Experiment(
        MODEL,
        settings.Optimal,
        "experiments.optimal:run",
        ("marriage.both.mix_assistance", "marriage.both.mix_rate", "singles.both.mix_assistance"),
    ),
}
