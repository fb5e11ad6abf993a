"""Small populations for the tests, with either horizon."""

import numpy as np

import hank_spouse as hs

INPUTS = {"r": 0.02, "wage": 1.0, "marrying": 0.1, "divorcing": 0.04, "sorting": 1.0}


def person(name, pay=1.0, hours=False, skills=3):
    states = {"skill": hs.rouwenhorst(0.85, 0.4, skills)}
    if hours:
        return hs.Person(
            name=name,
            options=["work"],
            hours={"work": "chosen"},
            states=states,
            income=lambda hours, skill, wage: pay * wage * skill * hours,
            utility=lambda hours: -(hours**3) / 3 / pay,
        )
    return hs.Person(
        name=name,
        options=["work", "home"],
        states=states,
        access={"offer": ["work", "home"], "none": ["home"]},
        transition=lambda: [[0.95, 0.05], [0.6, 0.4]],
        income=lambda option, skill, wage: np.where(option == "work", pay * wage * skill, 0.25),
        utility=lambda option: -0.7 * (option == "work"),
        taste_scale=0.2,
        outcomes={"works": lambda option: option == "work"},
        flows={"quits": (["work"], ["home"])},
    )


def blocks(ages=None, points=60, hours=False, weight=0.4, beta=0.93, top=40, **more):
    """Single women, single men and couples. The men's grid has other points than the rest."""
    ann, bob = person("ann", 0.8, hours), person("bob", 1.0, hours, skills=2)

    def block(name, members, points, **settings):
        grid, settings = hs.asset_grid(0, top, points), {"beta": beta, **settings, **more}
        if ages is None:
            return hs.Household(name, members, grid, **settings)
        return hs.LifeCycle(name, members, range(ages), grid, **settings)

    singles = [block("women", [ann], points), block("men", [bob], points + 7)]
    return singles, block("couples", [ann, bob], points, weight=weight)


def alike(ann_skill, bob_skill, sorting):
    return 4 * sorting * np.log(ann_skill) * np.log(bob_skill)


def population(ages=None, points=60, hours=False, **flows):
    usual = {"marriage": "marrying", "divorce": "divorcing", "affinity": alike}
    return hs.Population("us", *blocks(ages, points, hours), **usual | flows)
