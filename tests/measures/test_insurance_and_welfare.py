import numpy as np
import pandas as pd
import pytest
from lives import INPUTS, earner, life, saver

import hank_spouse as hs

SHOCKS = {"permanent": ["v"], "transitory": ["u"]}


@pytest.fixture(scope="module")
def panel():
    """Known coefficients, age trends, a second earner at times out of work, and shuffled gaps."""
    u, v = 1e-4 * np.random.default_rng(0).normal(size=(2, 300, 8))
    walk, trend = v.cumsum(axis=1), np.arange(8) ** 2 / 50
    columns = {
        "consumption": np.exp(trend + 0.4 * walk + 0.1 * u),
        "his": 3 * np.exp(1.2 * walk + 1.5 * u),
        "hers": np.exp(-0.6 * walk),
        "sometimes": np.exp(-0.6 * walk) * (np.random.default_rng(1).random(u.shape) > 0.3),
        "u": u, "v": v,
    }  # fmt: skip
    index = pd.MultiIndex.from_product([range(300), range(30, 38)], names=["id", "age"])
    table = pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index)
    table["net"] = (table["his"] + table["hers"]) ** 0.8
    return table.sample(frac=0.9, random_state=0)


def test_transmission_recovers_the_coefficients_that_made_the_panel(panel):
    found = hs.transmission(panel, ["consumption", "sometimes"], **SHOCKS, ages=range(32, 36))
    assert found.to_numpy() == pytest.approx(np.array([[0.1, 0.4], [0, -0.6]]), abs=1e-8)
    by_age = hs.transmission(panel, ["his"], **SHOCKS, by_age=True).loc["his", "v"]
    assert by_age.to_dict() == pytest.approx(dict.fromkeys(range(31, 38), 1.2))


def test_only_shocks_that_move_in_step_have_no_coefficient(panel):
    found = hs.transmission(
        panel.assign(w=2 * panel["v"]), "his", permanent=["v", "w"], transitory="u"
    )
    assert list(found.iloc[0]) == pytest.approx([1.5, np.nan, np.nan], nan_ok=True)


def test_channels_of_insurance_are_those_worked_out_by_hand(panel):
    def channels(earner):
        options = {"earnings": ["his", "hers"], "after_tax": "net"}
        return list(hs.decompose_insurance(panel, {"v": earner}, **SHOCKS, **options).loc["v"])

    # His share is 3/4, so family earnings move by 0.9 - 0.15, and by 0.6 after tax.
    assert channels("his") == pytest.approx([-0.2, 0.3, 0.15, 0, 0.15, 0.2, 0.6], abs=1e-3)
    assert channels("hers") == pytest.approx([1.6, 0, -0.45, -0.9, 0.15, 0.2, 0.6], abs=1e-3)


def test_age_profiles_agree_with_pandas(panel):
    found, column = hs.age_profiles(panel, ["sometimes"]), panel["sometimes"]
    assert list(found["sometimes.mean"]) == pytest.approx(list(column.groupby("age").mean()))
    assert list(found["sometimes.zero"]) == pytest.approx(list(column.eq(0).groupby("age").mean()))
    logs = np.log(column[column > 0]).groupby("age").var(ddof=0)
    assert list(found["sometimes.log_variance"]) == pytest.approx(list(logs))


@pytest.mark.parametrize(
    "tastes",
    [
        {"risk_aversion": 1.0},
        {"risk_aversion": 3.0},
        {"utility": lambda consumption: -(consumption**-2)},
    ],
)
def test_ten_percent_more_income_is_worth_ten_percent_of_consumption(tastes):
    person = saver(lambda luck, wage: wage * np.exp(luck), states={"luck": hs.normal_shock(0.1, 3)})
    before, after = (life(person, **tastes).solve(INPUTS | {"wage": w}) for w in (1.0, 1.1))
    change = hs.welfare_change(before, after)
    assert list(change[["total", "consumption.level"]]) == pytest.approx([0.1, 0.1], abs=3e-4)


def test_the_unit_of_money_changes_no_choice_and_no_welfare_gain():
    def solved(unit, wage):
        person = earner(
            hours={"work": 1.0},
            income=lambda hours, skill: wage * unit * (0.7 + hours * np.exp(skill)),
            utility=lambda hours: -0.3 * unit**-4.0 * hours,
        )
        return life(person, assets=unit * hs.asset_grid(0, 40, 80), risk_aversion=5.0).solve(INPUTS)

    small, large = ([solved(unit, wage) for wage in (1.0, 1.1)] for unit in (1, 50_000))
    assert 0.1 < small[0].outputs["ann_works"] == pytest.approx(large[0].outputs["ann_works"])
    assert list(hs.welfare_change(*small)) == pytest.approx(
        list(hs.welfare_change(*large)), abs=1e-8
    )


def test_welfare_is_not_compared_across_lengths_of_life():
    block = life(points=20, survival="chance")
    with pytest.raises(hs.InputError, match="survival differs"):
        hs.welfare_change(*(block.solve(INPUTS | {"chance": x}) for x in (0.98, 0.99)))


def test_parts_of_a_welfare_change_solve_their_definitions_on_paired_panels():
    before, after = (life(earner(), points=500).solve(INPUTS | {"wage": w}) for w in (1.0, 1.4))
    change = 1 + hs.welfare_change(before, after)
    old, new = (hs.simulate(s, households=40_000) for s in (before, after))
    weights = 0.96 ** old.index.get_level_values("age").to_numpy() / 40_000

    def welfare(consumption, hours):
        return weights @ (1 - 1 / consumption - 0.5 * hours**2 - 0.35 * (hours > 0))

    (c0, c1), (h0, h1) = ((old[key], new[key]) for key in ("consumption", "ann_hours"))
    factors = {
        change["consumption"]: h0,
        change["consumption"] * change["ann.level"]: h0 * h1.mean() / h0.mean(),
        change["total"]: h1,
    }
    for factor, hours in factors.items():
        assert welfare(factor * c0, h0) == pytest.approx(welfare(c1, hours), abs=0.015)
    assert change["ann.level"] * change["ann.distribution"] == pytest.approx(change["ann"])
