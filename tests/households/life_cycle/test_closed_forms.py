import numpy as np
import pytest
from builders import gap
from hypothesis import given, settings
from hypothesis import strategies as st
from lives import life, saver
from scipy import optimize

import hank_spouse as hs

BETA, GROSS, PAY, COST, LAST = 0.98, 1.0, 20.0, 1.0, 20


def plan(cash, working, left):
    """Consumption with log utility, given pay after each of `working` periods and no borrowing."""
    path = []
    for t in range(left):
        horizons = np.arange(1, left - t + 1)
        pay = PAY * (horizons <= working - t) / GROSS**horizons
        wealth = cash + np.append(0, pay.cumsum()[:-1])[:, None]
        path.append((wealth / np.cumsum(BETA ** (horizons - 1))[:, None]).min(axis=0))
        cash = GROSS * (cash - path[-1]) + PAY * (t < working)
    return np.array(path)


def enumerated(cash, left):
    """The best of all retirement dates: consumption, value and the number of working periods."""
    plans = [plan(cash, working, left) for working in range(left)]
    weights = BETA ** np.arange(left)
    values = np.array([weights @ np.log(c) - COST * weights[:n].sum() for n, c in enumerate(plans)])
    best = values.argmax(axis=0)
    return np.array(plans)[best, 0, np.arange(len(cash))], values.max(axis=0), best


@pytest.fixture(scope="module")
def retirement():
    """Iskhakov, Jørgensen, Rust and Schjerning (2017): work pays next period; leaving is final."""
    paid = hs.Chain(np.array([0.0, PAY]), np.array([[[1.0, 0.0]], [[0.0, 1.0]], [[1.0, 0.0]]]))
    worker = hs.Person(
        name="ann",
        options=["born", "work", "retire"],
        states={"paid": paid},
        access={"free": ["work", "retire"], "retired": ["retire"]},
        transition=lambda: {"born": {"free": 1}, "work": {"free": 1}, "retire": {"retired": 1}},
        income=lambda paid: paid,
        utility=lambda option: -COST * (option == "work"),
    )
    block = hs.LifeCycle("home", [worker], range(1, LAST + 1), np.linspace(0, 600, 6001))
    return block.solve({"home_beta": BETA, "r": GROSS - 1})


@pytest.mark.parametrize("age", [19, 18, 15, 10, 1])
def test_retirement_model_has_its_closed_form_with_every_jump(retirement, age):
    held = np.linspace(0.013, 400, 4000)
    table = retirement.policy(age, held).query("ann_access == 'free' and probability > 0.5")
    table = table[table["ann_paid"] == PAY].sort_values("assets_held")
    consumption, value, years = enumerated(GROSS * held + PAY, LAST - age + 1)
    jumps, found = np.flatnonzero(np.diff(years)), table["consumption"].to_numpy()
    assert len(jumps) == LAST - age
    # A jump is placed to within the grid's spacing, which is also that of `held`.
    drops = np.flatnonzero(np.diff(found) < -0.1)
    assert np.abs(drops[:, None] - jumps).min(axis=0).max() <= 1
    assert np.abs(drops[:, None] - jumps).min(axis=1).max() <= 1
    clear = np.abs(np.arange(len(held))[:, None] - jumps).min(axis=1) > 2
    assert np.abs(found / consumption - 1)[clear].max() < 1e-3
    assert np.median(np.abs(found / consumption - 1)) < 1e-9
    assert np.abs(table["value"] - value).max() < 1e-4


@settings(max_examples=15)
@given(st.floats(0.5, 5), st.floats(0.85, 1.05), st.floats(0.7, 1), st.floats(0.5, 20))
def test_mortal_saver_with_a_bequest_motive_has_the_closed_form(gamma, beta, survival, weight):
    def bequest(assets):
        return weight * (np.log(assets) if gamma == 1 else assets ** (1 - gamma) / (1 - gamma))

    block = life(
        saver(lambda: 0.0), ages=range(6), survival=survival, bequest=bequest,
        risk_aversion=gamma, initial_assets=5.0,
    )  # fmt: skip
    solution = block.solve({"home_beta": beta, "r": 0.03})
    shares, worth = [], weight  # Marginal value is worth * assets^-γ.
    for _ in range(6):
        shares.insert(0, 1 / (1 + (beta * worth) ** (1 / gamma)))
        worth = survival * 1.03 ** (1 - gamma) * shares[0] ** -gamma + (1 - survival) * weight
    cash = 5.0 * 1.03 * np.cumprod([1, *(1.03 * (1 - np.array(shares[:-1])))])
    table = solution.by_age
    assert gap(table["consumption"], cash * shares) < 1e-6
    assert list(table["alive"]) == pytest.approx(survival ** np.arange(6))
    spent = solution.outputs["home_consumption_pv"] + solution.outputs["home_bequests_pv"]
    assert spent == pytest.approx(5.0 * 1.03)


def test_borrowing_limit_binds_by_age_and_nobody_dies_in_debt():
    limits = [-0.1, -0.3, -0.2, -0.2]
    block = life(
        saver(lambda pay: pay), ages=range(4), profiles={"pay": [1, 2, 4, 8], "limit": limits},
        assets=lambda limit: hs.asset_grid(limit, 20, 30),
    )  # fmt: skip
    table = block.solve({"home_beta": 0.9, "r": 0.0}).by_age
    assert list(table["assets"]) == pytest.approx([*limits[:3], 0])
    assert list(table["consumption"]) == pytest.approx([1.1, 2.2, 3.9, 7.8])
    assert list(table["constrained"]) == pytest.approx([1] * 4)


def test_hours_with_a_corner_have_the_closed_form():
    """With log c + log(1 - h) and β(1 + r) = 1, consumption is flat and h = max(1 - c/w, 0)."""
    wages = np.array([3.0, 2.0, 1.5, 0.3, 1.0])
    worker = saver(
        lambda hours, pay: pay * hours, hours={"live": "chosen"},
        utility=lambda hours: np.log(1 - hours),
    )  # fmt: skip
    block = life(worker, ages=range(5), profiles={"pay": wages}, risk_aversion=1.0, points=400)
    table = block.solve({"home_beta": 1.0, "r": 0.0}).by_age
    level = optimize.brentq(lambda c: np.maximum(wages - c, 0).sum() - 5 * c, 0.1, 3)
    assert gap(table["consumption"], [level] * 5) < 2e-3
    assert gap(table["ann_hours"], np.maximum(1 - level / wages, 0)) < 2e-3


def test_two_earners_with_nonseparable_utility_and_a_joint_tax_agree_with_direct_maximisation():
    pay = {"ann_pay": np.array([1.0, 1.4, 0.9, 0.5]), "bob_pay": np.array([2.0, 0.7, 0.6, 0.8])}

    def utility(consumption, ann_hours, bob_hours):
        return -((0.3 * consumption**-2 + 0.4 * ann_hours**3 + 0.3 * bob_hours**2) ** 0.7)

    def taxes(gross_income):
        return gross_income - 0.8 * gross_income**0.8

    def loss(logs):
        her, his, saved = np.exp(logs[:4]), np.exp(logs[4:8]), np.append(logs[8:], 0)
        earned = pay["ann_pay"] * her + pay["bob_pay"] * his
        spent = earned - taxes(earned) + 1.05 * np.append(0, saved[:-1]) - saved
        return -(0.95 ** np.arange(4)) @ utility(spent, her, his)

    best = optimize.minimize(loss, np.zeros(11), method="BFGS", options={"gtol": 1e-7})
    spouses = [
        hs.Person(
            name=name, options=["work"], hours={"work": "chosen"}, own=["pay"],
            income=lambda hours, pay: pay * hours,
        )
        for name in ("ann", "bob")
    ]  # fmt: skip
    block = life(*spouses, ages=range(4), profiles=pay, utility=utility, taxes=taxes, points=400)
    solution = block.solve({"home_beta": 0.95, "r": 0.05})
    assert best.x[8:].min() > 0
    assert solution.value == pytest.approx(-best.fun, rel=2e-4)
    assert gap(solution.by_age[["ann_hours", "bob_hours"]].T.stack(), np.exp(best.x[:8])) < 1e-3
