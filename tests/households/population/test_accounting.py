"""People and assets add up, and the marriage market does what was declared."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from populations import INPUTS, blocks, person, population

import hank_spouse as hs

FLOWS = {
    "marriage": {"women": lambda skill, marrying: marrying * skill, "men": 0.2},
    "survival": {"women": 0.98, "men": lambda option: 0.9 + 0.05 * (option == "work")},
    "pooling": 0.9,
    "division": 0.3,
}


def _plain(ages=None, **flows):
    """People who have no choice, and report their skill in both statuses."""
    members = [
        hs.Person(
            name=name,
            options=["work"],
            states={"skill": hs.permanent_types([-1, 1], [0.5, 0.5])},
            income=lambda skill: np.exp(0.3 * skill),
            outcomes={"level": lambda skill: skill},
        )
        for name in ("ann", "bob")
    ]
    singles, couples = blocks(ages, 20, top=10)
    singles = [x.replace(members=[y]) for x, y in zip(singles, members, strict=True)]
    product = {"product": lambda ann_skill, bob_skill: ann_skill * bob_skill}
    return hs.Population("us", singles, couples.replace(members=members, outcomes=product), **flows)


def _held(table):
    kinds = ("women", "men", "couples")
    return sum(table[f"{x}_mass"] * table[f"{x}_assets_held"] for x in kinds)


def _left(table):
    return table["us_assets"] - table["us_bequests"] - table["us_wedding_costs"]


def _reporting(ages, **flows):
    """Blocks with taxes report the assets that are held."""
    return hs.Population("us", *blocks(ages, 20, beta=0.8, taxes=lambda: 0.01), **flows)


def test_people_and_assets_are_conserved_along_a_path_without_an_age():
    block = _reporting(None, divorce="divorcing", **FLOWS)
    inputs = {x: INPUTS[x] for x in block.inputs}
    old, new = block.solve(inputs), block.solve(inputs | {"divorcing": 0.1})
    assert _held(old.outputs) == pytest.approx(_left(old.outputs), abs=1e-9)
    path = hs.follow(new, {"marrying": [0.3, 0.0, 0.2], "wage": [1.2]}, periods=5, start=old)
    now, last = path[1:], path.shift()[1:]
    assert np.ptp(path["us_married"]) > 0.05
    assert path["us_assets"].min() > 0.01
    for singles in ("women_mass", "men_mass"):
        assert np.abs(path[singles] + path["couples_mass"] - 0.5).max() < 1e-9
    formed = last["us_marriages"] - last["us_divorces"] - last["us_widowhoods"]
    both_died = formed - (now["couples_mass"] - last["couples_mass"])
    assert (both_died / last["couples_mass"]).between(0.02 * 0.05, 0.02 * 0.1).all()
    assert np.abs(_held(now) - _left(last)).max() < 1e-9
    assert _held(path)[0] == pytest.approx(_left(old.outputs), abs=1e-9)


def test_people_and_assets_are_conserved_across_ages_and_along_a_path():
    block = _reporting(4, divorce="divorcing", initial_married=0.3, **FLOWS)
    solution = block.solve({x: INPUTS[x] for x in block.inputs})
    table = solution.by_age
    alive = table["alive"]
    assert np.abs(alive * _held(table) - (alive * _left(table)).shift(fill_value=0)).max() < 1e-12
    assert np.abs(alive.shift(-1, fill_value=0) - alive * (1 - table["us_deaths"])).max() < 1e-12
    women = alive * (table["women_mass"] + table["couples_mass"])
    assert women.to_numpy() == pytest.approx(0.5 * 0.98 ** np.arange(4), abs=1e-12)

    path = hs.follow(solution, {"marrying": [0.3, 0.0], "wage": [1.3]}, periods=4)
    # Outputs are per person, and the number of women is known, which gives that of persons.
    persons = women.sum() / (path["women_mass"] + path["couples_mass"])
    assert np.ptp(persons) > 1e-3
    assert np.abs(persons * _held(path) - (persons * _left(path)).shift()).max() < 1e-12
    assert np.abs(persons - 1 - (persons * (1 - path["us_deaths"])).shift()).max() < 1e-12


@settings(max_examples=8)
@given(
    rates=st.tuples(*[st.floats(0.02, 0.5)] * 3),
    lives=st.tuples(*[st.floats(0.5, 1)] * 2),
    shares=st.tuples(*[st.floats(0, 1)] * 3),
    sorting=st.floats(-2, 2),
)
def test_any_flows_move_people_as_a_recursion_does_and_lose_no_assets(
    rates, lives, shares, sorting
):
    (hers, his, divorce), (she, he), (married, pooling, division) = rates, lives, shares
    block = _plain(
        4,
        marriage={"women": hers, "men": his},
        survival={"women": she, "men": he},
        divorce=divorce,
        affinity=lambda ann_skill, bob_skill: sorting * ann_skill * bob_skill,
        initial_married=married,
        pooling="pooling",
        division=division,
    )
    solution = block.replace(
        singles=[x.replace(initial_assets=1.0) for x in block.arguments["singles"]],
        couples=block.arguments["couples"].replace(initial_assets=1.5),
    ).solve({"r": 0.02, "pooling": pooling})
    table = solution.by_age.mul(solution.by_age["alive"], axis=0)
    women, men, couples = (1 - married) / 2, (1 - married) / 2, married / 2
    for _, row in table.iterrows():
        masses = row[["women_mass", "men_mass", "couples_mass"]].tolist()
        assert masses == pytest.approx([women, men, couples], abs=1e-12)
        wanted = she * hers * women, he * his * men
        weddings = 2 * wanted[0] * wanted[1] / (sum(wanted) + 1e-300)
        intact = she * he * (1 - divorce) * couples
        women, men = (x * (y + couples) - intact - weddings for x, y in ((she, women), (he, men)))
        couples = intact + weddings
    # All earn the same in the mean at every age, since survival does not depend on skill.
    earned = np.cosh(0.3) * solution.by_age["alive"]
    held = _left(table).shift(fill_value=1 - married + 1.5 * married / 2)
    assert np.abs(1.02 * held + earned - table["us_consumption"] - table["us_assets"]).max() < 1e-9


@pytest.mark.parametrize("survival", [1.0, 0.95])
def test_married_share_has_its_closed_form(survival):
    flows = {"marriage": {"women": 0.1, "men": 0.3}, "divorce": 0.05, "survival": survival}
    outputs = _plain(**flows).solve({"r": 0.02}).outputs
    forming, ending = survival * 2 / (1 / 0.1 + 1 / 0.3), 1 - survival**2 * 0.95
    assert outputs["us_married"] == pytest.approx(forming / (forming + ending), abs=1e-9)
    assert outputs["us_marriages"] == pytest.approx(ending * outputs["couples_mass"], abs=1e-9)


@pytest.mark.parametrize("ages", [None, 3])
@pytest.mark.parametrize("correlation", [0.6, -0.3])
def test_affinity_gives_the_correlation_of_its_log_odds(ages, correlation):
    """With two equally common types, the odds ratio exp(4 x) is a correlation of tanh(x)."""

    def affinity(ann_skill, bob_skill):
        return np.arctanh(correlation) * ann_skill * bob_skill + 3 * ann_skill

    outputs = _plain(ages, marriage=0.2, divorce=0.1, affinity=affinity).solve({"r": 0.02}).outputs
    assert outputs["couples_product"] == pytest.approx(correlation, abs=1e-8)
    assert outputs["ann_level"] == pytest.approx(0, abs=1e-8)


def test_each_permanent_type_keeps_its_share_when_one_marries_more():
    flows = {"marriage": lambda skill: 0.2 + 0.1 * skill, "divorce": 0.1}
    outputs = _plain(**flows).solve({"r": 0.02}).outputs
    assert outputs["us_married"] == pytest.approx((0.3 / 0.4 + 0.1 / 0.2) / 2, abs=1e-8)
    assert outputs["ann_level"] == pytest.approx(0, abs=1e-8)


def test_state_keeps_its_mean_level_between_chains_of_different_lengths():
    singles, couples = blocks(3, 20)

    def woman(levels):
        chain = hs.permanent_types(levels, np.ones(len(levels)) / len(levels))
        return hs.Person(
            name="ann",
            options=["work"],
            states={"skill": chain},
            income=lambda skill: skill,
            outcomes={"level": lambda skill: skill},
        )

    block = hs.Population(
        "us",
        [singles[0].replace(members=[woman([0.5, 0.6, 0.7, 1.5])]), singles[1]],
        couples.replace(members=[woman([0.5, 1.5]), person("bob", skills=2)]),
        marriage=0.4,
        divorce=0.3,
    )
    levels = block.solve({"r": 0.02, "wage": 1.0}).by_age["ann_level"]
    assert levels.to_numpy() == pytest.approx(0.825, abs=1e-12)


def test_new_states_marks_the_widowed_and_not_the_divorced():
    states = {"widowed": hs.permanent_types([0, 1], [1, 0])}
    singles, couples = blocks(2, 20)
    block = hs.Population(
        "us",
        [x.replace(states=states, outcomes={"widows": lambda widowed: widowed}) for x in singles],
        couples,
        divorce=0.2,
        survival={"women": 1.0, "men": 0.7},
        initial_married=1.0,
        new_states={"widowhood": {"widowed": 1}},
    )
    later = block.solve({"r": 0.02, "wage": 1.0}).by_age.loc[1]
    assert later["women_widows"] == pytest.approx(0.3 / (0.3 + 0.7 * 0.2))
    assert later["men_widows"] == 0


@pytest.mark.parametrize("taxed", ["couples", "women"])
def test_income_covers_all_women_if_only_one_block_has_taxes(taxed):
    def taxing(block):
        return block.replace(taxes=lambda: 0.0) if block.name == taxed else block

    singles, couples = blocks(None, 12, beta=0.8)
    flows = {"marriage": 0.1, "divorce": 0.05}
    mixed = hs.Population("us", list(map(taxing, singles)), taxing(couples), **flows)
    whole = hs.Population("us", *blocks(None, 12, beta=0.8, taxes=lambda: 0.0), **flows)
    solution, expected = (x.solve({"r": 0.02, "wage": 1.0}) for x in (mixed, whole))
    assert solution.outputs["ann_income"] == pytest.approx(expected.outputs["ann_income"])
    panel = hs.simulate(solution, households=50, periods=2)
    assert panel[["own_income", "taxes"]].notna().all(axis=None)
    earned = panel["own_income"] + panel["spouse_income"].fillna(0)
    assert earned.to_numpy() == pytest.approx(panel["income"].to_numpy())


def test_numerical_error_refines_a_renamed_wife_with_the_single_that_she_was():
    block = population(2, 12, affinity=None)
    ann, bob, _, husband = block.members
    renamed = block.replace(members=[ann, bob, person("wife", 0.8), husband])
    inputs = {x: INPUTS[x] for x in block.inputs}
    same, other = (hs.numerical_error(x, inputs).loc["us_assets"] for x in (block, renamed))
    assert other.rename({"wife_skill": "ann_skill"}).to_dict() == pytest.approx(same.to_dict())
