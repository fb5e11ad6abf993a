"""Marriage, divorce and widowhood over a life, and a cut in the pensions of the widowed.

A period is four years, and prices are fixed. A tax on earnings balances the budget at every date,
so the cut lets it fall. Couples foresee widowhood, and save more for it.
"""

import numpy as np
from sequence_jacobian import create_model, simple

import hank_spouse as hs
from hank_spouse.toolkit import Array, Series

AGES, RETIREMENT, PENSION, GRID = range(22, 94, 4), 66, 0.4, hs.asset_grid(0, 20, 40)


def person(name: str, pay: float) -> hs.Person:
    def income(skill: Array, age: int, tax: float) -> Array | float:
        return (1 - tax) * pay * skill if age < RETIREMENT else PENSION * pay

    def net_tax(skill: Array, age: int, tax: float) -> Array:
        return pay * skill * (age < RETIREMENT) - income(skill, age, tax)

    states = {"skill": hs.rouwenhorst(persistence=0.85, log_sd=0.4, points=3)}
    return hs.Person(
        name=name, options=["given"], states=states, income=income, outcomes={"net_tax": net_tax}
    )


def singles(name: str, member: hs.Person, spouses_pay: float) -> hs.LifeCycle:
    def taxes(widowed: Array, age: int, survivors_share: float) -> Array:
        return -survivors_share * PENSION * spouses_pay * widowed * (age >= RETIREMENT)

    states = {"widowed": hs.permanent_types([0, 1], shares=[1, 0])}
    return hs.LifeCycle(name, [member], AGES, GRID, states=states, taxes=taxes, beta=0.9, r=0.12)


ann, bob = person("ann", pay=0.7), person("bob", pay=1.0)
people = hs.Population(
    "people",
    singles=[singles("women", ann, 1.0), singles("men", bob, 0.7)],
    couples=hs.LifeCycle("couples", [ann, bob], AGES, GRID, beta=0.9, r=0.12),
    marriage=lambda age: 0.45 * np.exp((22 - age) / 14),
    divorce=lambda age: 0.08 * np.exp((22 - age) / 25),
    survival={
        "women": lambda age: np.exp(-0.3 * np.exp((age - 85) / 10)),
        "men": lambda age: np.exp(-0.3 * np.exp((age - 80) / 10)),
    },
    affinity=lambda ann_skill, bob_skill: 3 * np.log(ann_skill) * np.log(bob_skill),
    new_states={"widowhood": {"widowed": 1}},
)


@simple
def government(people_net_tax: Series, people_taxes: Series) -> Series:
    surplus = people_net_tax + people_taxes
    return surplus


model = create_model([people, government])
before, after = (
    model.solve_steady_state({"survivors_share": share}, {"tax": (0.05, 0.3)}, ["surplus"])
    for share in (0.6, 0.2)
)
economy = hs.Equilibrium(model, after, unknowns=["tax"], targets=["surplus"], shocks=[], horizon=20)
path = economy.transition({}, start=before, tolerance=1e-7)
old, new = before.internals["people"], after.internals["people"]
gains = hs.welfare_by_person(new, {"tax": path["tax"]}, start=old)["gain"].unstack([1, 2])

print(old.by_age[["alive", "people_married", "women_mass", "couples_assets"]].iloc[::2].round(2))
print(f"\nThe tax falls from {before['tax']:.1%} to {after['tax']:.1%}. Couples' assets by period:")
print((after["couples_assets"] + path["couples_assets"]).iloc[:12].round(3).tolist())
by_age = gains.set_axis(22 - 4 * gains.index).rename_axis("age at the cut").iloc[::-3]
print(f"\nGains, in percent of consumption:\n{(100 * by_age).round(1)}")
