"""One small household for each feature, as a single or a couple, with either horizon."""

import numpy as np
import pytest

import hank_spouse as hs

INPUTS = dict(
    home_beta=0.94, r=0.02, wage=1.0, rate=0.2, benefit=0.3, risk=0.1, wedge=0.05, spread=0.02,
    frail=0.1, growth=0.02, kept=0.8, efficiency=0.5, scale=0.15, gamma=3.0, alike=0.5,
)  # fmt: skip
HORIZONS = {"for ever": None, "life cycle": range(8)}
every_horizon = pytest.mark.parametrize("ages", HORIZONS.values(), ids=HORIZONS)
KINDS = [
    pytest.param(["ann"], id="single"),
    pytest.param(["ann", "bob"], id="couple", marks=pytest.mark.full),
]
every_kind = pytest.mark.parametrize("names", KINDS)
SKILL = hs.rouwenhorst(0.8, 0.4, 3)
CHILDREN = hs.Chain(np.array([0.0, 1.0]), np.array([[0.9, 0.1], [0.2, 0.8]]))
CHOICE = dict(
    options=["work", "home"],
    income=lambda option, skill, wage: 0.2 + wage * skill * (option == "work"),
    utility=lambda option: -0.5 * (option == "work"),
    taste_scale=0.1,
    flows={"exits": (["work"], ["home"])},
)
HOURS = dict(
    hours={"work": "chosen"},
    income=lambda hours, skill, wage: 0.1 + wage * skill * hours,
    utility=lambda hours: -(hours**3) / 3,
)


def learning(risk):
    """Skill falls more often at home, and more often still when `risk` is high."""
    at_work, at_home = [[0.8, 0.2], [risk, 1 - risk]], [[0.95, 0.05], [3 * risk, 1 - 3 * risk]]
    return hs.Chain(np.array([0.6, 1.4]), np.array([at_work, at_home]))


def job_loss(skill, risk):
    loss = risk / skill
    return {"work": {"offer": 1 - loss, "none": loss}, "home": {"offer": 0.5, "none": 0.5}}


SEARCH = CHOICE | dict(
    access={"offer": ["work", "home"], "none": ["home"]},
    transition=lambda risk: {"work": {"offer": 1 - risk, "none": risk}, "home": {"none": 1}},
    search={"none": ["work"]},
    search_efficiency=lambda skill, efficiency: efficiency * skill**0.5,
)


def patience(spread):
    return hs.permanent_types([0.92 - spread, 0.92 + spread], [0.3, 0.7])


def leisure_and_goods(consumption, ann_hours):
    return -1 / (consumption**0.6 * (1.5 - ann_hours) ** 0.4)


GENERATIONS = dict(
    states={"ill": CHILDREN},
    survival=lambda ill, frail: 0.97 - frail * ill,
    bequest=lambda assets: -3 / (1 + assets),
)
HEIRS = dict(received=lambda assets, kept: kept * assets, percentiles=[60])
# For each feature: what the persons declare, and what the household does.
FEATURES = {
    "hours": (HOURS, {}),
    "joint taxes": (
        HOURS,
        dict(taxes=lambda gross_income, rate: gross_income - gross_income ** (1 - rate)),
    ),
    "non-separable utility": (
        HOURS | {"utility": lambda hours: -0.1 * hours**2},
        dict(utility=leisure_and_goods, risk_aversion=1.0),
    ),
    "household states": (
        CHOICE,
        dict(states={"children": CHILDREN}, taxes=lambda children, benefit: -benefit * children),
    ),
    "endogenous states": (CHOICE | {"states": {"skill": learning}}, {}),
    "access by state": (
        CHOICE | dict(access={"offer": ["work", "home"], "none": ["home"]}, transition=job_loss),
        {},
    ),
    "asset test": (
        {},
        dict(
            taxes=lambda assets_held, gross_income, benefit: (
                -benefit / 4 * (assets_held <= 0.25) * (gross_income < 1.3)
            )
        ),
    ),
    "borrowing wedge": (
        HOURS,
        dict(
            assets=hs.asset_grid(-0.3, 40, 150),
            taxes=lambda assets_held, wedge: -wedge * np.minimum(assets_held, 0),
        ),
    ),
    "no income": (
        dict(
            states={"skill": SKILL, "paid": hs.Chain([0, 1], [0.02, 0.98])},
            income=lambda skill, paid, wage: wage * skill * paid,
        ),
        {},
    ),
    "types": (
        {},
        dict(
            states={"patience": patience},
            beta="patience",
            risk_aversion=lambda patience: 1.5 + (patience > 0.92),
        ),
    ),
    "search": (SEARCH, {}),
    "own utility": (
        CHOICE | dict(needs=lambda option, kept: 1 + kept * (option == "work") / 4),
        {"risk_aversion": "gamma"},
    ),
    "death": (CHOICE, GENERATIONS),
    "growth": ({}, dict(population_growth="growth")),
    "inheritance": (
        {},
        GENERATIONS
        | dict(
            inheritance=hs.Inheritance(**HEIRS, states={"ill": [[0.8, 0.2], [0.4, 0.6]]}),
            population_growth="growth",
        ),
    ),
    "equal inheritance": ({}, GENERATIONS | dict(inheritance=hs.Inheritance(**HEIRS, equal=True))),
}
# The same, for what only a couple can have.
SHARED_FEATURES = {
    "own shocks": (SEARCH, dict(joint_taste_scale="own")),
    "correlated states": (CHOICE, dict(correlation={"alike": "skill"})),
}
# Where a couple has a weight, and its second member differs from the first.
SECOND = {
    "own shocks": {"taste_scale": "scale"},
    "own utility": {"risk_aversion": 1.5},
}


def person(name, **changes):
    declared = dict(
        options=["work"], states={"skill": SKILL}, income=lambda skill, wage: wage * skill
    )
    return hs.Person(name=name, **declared | changes)


def block(members, ages, **arguments):
    arguments = {"assets": hs.asset_grid(0, 40, 150), "risk_aversion": 2.0} | arguments
    if ages is None:
        return hs.Household("home", members, **arguments)
    return hs.LifeCycle("home", members, ages, **arguments)


def with_feature(feature, names, ages, **changes):
    personal, shared = (FEATURES | SHARED_FEATURES)[feature]
    members = [person(name, **personal) for name in names]
    if feature in SECOND and len(names) == 2:
        members[1] = person(names[1], **personal | SECOND[feature])
        shared = shared | {"weight": 0.4}
    return block(members, ages, **shared | changes)


def inputs_of(household, **changes):
    return {name: x for name, x in (INPUTS | changes).items() if name in household.inputs}
