"""Search, own taste shocks, own utility and correlated states, by closed forms and brute force."""

import pickle

import numpy as np
import pytest
from builders import gap
from features import CHOICE, HOURS, SEARCH, SKILL, block, every_horizon, inputs_of, person
from scipy import special

import hank_spouse as hs
from hank_spouse.measures import checks

GRID, FULL = hs.asset_grid(0, 40, 40), pytest.mark.full
COUPLE = ("ann", "bob")


def solved(members, ages, **arguments):
    household = block(members, ages, **{"assets": GRID} | arguments)
    return household.solve(inputs_of(household))


def seeker(name, pay, **changes):
    """Starts without a job, and keeps any that is found."""
    declared = dict(
        options=["home", "work"],
        access={"none": ["home"], "job": ["work"]},
        transition=lambda: {"home": {"none": 1}, "work": {"job": 1}},
        search={"none": ["work"]},
        income=lambda option, wage: np.where(option == "work", pay * wage, 0.5),
    )
    return hs.Person(name=name, **declared | changes)


@pytest.mark.parametrize(("efficiency", "pay"), [(0.6, 1.0), (0.6, 0.4), (3.0, 1.0), (0.0, 1.0)])
def test_chance_of_an_offer_is_efficiency_squared_times_its_gain(efficiency, pay):
    solution = solved([seeker("ann", pay, search_efficiency=efficiency)], range(1))
    gain = 2 - 1 / pay
    chance = np.clip(efficiency**2 * gain, 0, 1)
    policy = solution.policy(0, 0.0).set_index("ann_option")
    assert policy.loc["work", "probability"] == pytest.approx(chance, abs=1e-12)
    cost = (chance / efficiency) ** 2 / 2 if chance else 0.0
    assert solution.value == pytest.approx(-2 + chance * gain - cost)


def test_welfare_counts_the_cost_of_search_without_taste_shocks():
    household = block([seeker("ann", 1.0, search_efficiency=0.6)], range(1), risk_aversion=1.0)
    parts = hs.welfare_change(*(household.solve(inputs_of(household, wage=x)) for x in (1, 1.5)))
    old, new = (0.36 * np.log(pay / 0.5) ** 2 for pay in (1, 1.5))  # The chance times the gain.
    assert parts["consumption"] == pytest.approx(np.expm1(new - old))
    assert parts["other"] == pytest.approx(np.expm1(-(new - old) / 2))


def test_single_who_only_searches_has_jacobians_without_taste_shocks():
    moves = {"home": {"none": 1}, "work": {"job": 0.9, "none": 0.1}}
    worker = seeker("ann", 1.0, search_efficiency="efficiency", transition=lambda: moves)
    household = block([worker], None, assets=hs.asset_grid(0, 5, 100))
    table = hs.check(household, inputs_of(household))
    assert table["passed"].all(), table.to_string()


@every_horizon
def test_spouse_without_a_choice_needs_no_shocks_of_their_own(ages):
    members, gains = [person("ann", **CHOICE), person("bob")], []
    for rule in ("own", "largest"):
        household = block(members, ages, assets=GRID, joint_taste_scale=rule)
        old, new = (household.solve(inputs_of(household, wage=x)) for x in (1.0, 1.1))
        gains.append([*hs.welfare_change(old, new), *hs.intertemporal_mpcs(old, periods=3)[1]])
    assert gains[0] == pytest.approx(gains[1], rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("rule", ["own", "largest"])
@pytest.mark.parametrize("efficiencies", [(0.9, 0.6), (2.5, 2.4)])
def test_couples_search_is_the_best_on_a_grid_of_chances(rule, efficiencies):
    """The second efficiencies make the problem not concave, so that only one spouse searches."""
    pays, scales, weights = (1.0, 1.2), (0.1, 0.25), (0.3, 0.7)
    members = [
        seeker(
            name,
            pay,
            search_efficiency=efficiency,
            taste_scale=scale,
            utility=lambda option: -0.3 * (option == "work"),
        )
        for name, pay, efficiency, scale in zip(COUPLE, pays, efficiencies, scales, strict=True)
    ]
    solution = solved(members, range(1), weight=0.3, joint_taste_scale=rule)
    first, second = np.multiply(scales, weights) if rule == "own" else (0.25, 0.25)
    utility = -1 / np.add.outer(*([0.5, x] for x in pays)) - 0.3 * np.add.outer([0, 0.3], [0, 0.7])
    values, taken = np.zeros((2, 2)), np.zeros((2, 2, 2, 2))
    for hers, his in np.ndindex(2, 2):
        menu = utility[: hers + 1, : his + 1] / second
        inner = second * special.logsumexp(menu, axis=1) / first
        values[hers, his] = first * special.logsumexp(inner)
        chances = special.softmax(inner)[:, None] * special.softmax(menu, axis=1)
        taken[hers, his, : hers + 1, : his + 1] = chances
    grid = np.linspace(0, 1, 1001)
    offers = np.column_stack([1 - grid, grid])
    costs = (w * (grid / x) ** 2 / 2 for w, x in zip(weights, efficiencies, strict=True))
    worth = offers @ values @ offers.T - np.add.outer(*costs)
    p, q = np.unravel_index(worth.argmax(), worth.shape)
    assert 0 <= solution.value - worth.max() + 1e-12 < 1e-6
    policy = solution.policy(0, 0.0).set_index(["ann_option", "bob_option"])["probability"]
    expected = np.einsum("i,j,ijkm", offers[p], offers[q], taken)
    assert policy.sort_index().to_numpy() == pytest.approx(expected.ravel(), abs=1e-3)


def assert_same(first, second, rel):
    """The outputs that both solutions have, and their responses to a path of the wage."""
    names = [name for name in first.outputs if name in second.outputs]
    assert len(names) >= 4
    paths = (hs.follow(x, {"wage": [1.0, 1.05]}, periods=2)[names] for x in (first, second))
    assert next(paths).to_numpy() == pytest.approx(next(paths).to_numpy(), rel=rel, abs=1e-9)


@every_horizon
def test_own_shocks_of_equal_scales_are_one_logit(ages):
    members = [person(name, **CHOICE) for name in COUPLE]
    assert_same(*(solved(members, ages, joint_taste_scale=x) for x in ("own", "largest")), 1e-7)


@every_horizon
@pytest.mark.parametrize("work", [CHOICE, pytest.param(HOURS, marks=FULL)], ids=["jobs", "hours"])
@pytest.mark.parametrize("gamma", [3.0, pytest.param(1.0, marks=FULL)])
def test_own_utilities_are_the_same_function_given_as_utility(ages, work, gamma):
    def pooled(consumption, ann_skill):
        own = consumption / (1 + ann_skill / 4)
        hers = np.log(own) if gamma == 1 else own ** (1 - gamma) / (1 - gamma)
        return 0.4 * hers - 0.6 * 2 / (consumption / 1.5) ** 0.5

    members = [
        person("ann", **work, needs=lambda skill: 1 + skill / 4, risk_aversion=gamma),
        person("bob", **work, needs=lambda: 1.5),
    ]
    plain = [person(name, **work) for name in COUPLE]
    assert_same(
        solved(members, ages, weight=0.4, risk_aversion=1.5),
        solved(plain, ages, weight=0.4, risk_aversion=1.0, utility=pooled),
        1e-4,
    )


@every_horizon
def test_constant_needs_change_neither_saving_nor_the_gain_from_a_higher_wage(ages):
    results = []
    for changes in ({}, {"needs": lambda: 1.7}):
        household = block([person("ann", **changes)], ages, assets=GRID)
        old, new = (household.solve(inputs_of(household, wage=x)) for x in (1.0, 1.1))
        results.append([old.outputs["home_assets"], hs.welfare_change(old, new)["total"]])
    assert results[1] == pytest.approx(results[0], rel=1e-3)


def test_welfare_refuses_solutions_whose_members_differ_in_risk_aversion():
    couples = ([person("ann"), person("bob", risk_aversion=x)] for x in (2.0, 3.0))
    with pytest.raises(hs.InputError, match="the spouse's gamma differs"):
        hs.welfare_change(*(solved(x, range(2), weight=0.5) for x in couples))


COIN = hs.Chain([-0.3, 0.3], [0.5, 0.5])
PERSISTENT_COIN = hs.Chain([-0.3, 0.3], [[0.5, 0.5], [0.5, 0.5]])


@every_horizon
@pytest.mark.parametrize("chains", [(0, 0), (0, 1), (1, 1)])
def test_correlated_coins_agree_as_sheppards_formula_says(ages, chains):
    """They agree with the chance 1/2 + arcsin(correlation) / π, as one state of the couple does."""
    agree = 0.5 + np.arcsin(0.5) / np.pi
    members = [
        person(
            name,
            states={"skill": SKILL, "luck": (COIN, PERSISTENT_COIN)[chain]},
            income=lambda skill, luck, wage: wage * skill * (1 + luck),
        )
        for name, chain in zip(COUPLE, chains, strict=True)
    ]
    same = {"same": lambda ann_luck, bob_luck: ann_luck == bob_luck}
    solution = solved(members, ages, correlation={"alike": "luck"}, outcomes=same)
    shares = solution.by_age["same"].to_numpy() if ages else solution.outputs["home_same"]
    assert shares == pytest.approx([0.5] + 7 * [agree] if ages else agree)
    panel = hs.simulate(solution, households=4000, periods=3, columns=["same"])
    assert panel["same"].xs(2, level=1).mean() == pytest.approx(agree, abs=0.025)

    def pair(age=1):
        share = agree if age else 0.5
        return hs.Chain(np.arange(4), np.array([share, 1 - share, 1 - share, share]) / 2)

    incomes = (
        lambda skill, pair, wage: wage * skill * (0.7 + 0.6 * (pair // 2)),
        lambda skill, pair, wage: wage * skill * (0.7 + 0.6 * (pair % 2)),
    )
    members = [person(name, income=x) for name, x in zip(COUPLE, incomes, strict=True)]
    twin = solved(members, ages, states={"pair": (lambda age: pair(age)) if ages else pair()})
    assert solution.outputs["home_assets"] == pytest.approx(twin.outputs["home_assets"], rel=1e-7)


def test_correlated_random_walks_keep_their_variance_and_move_together():
    walk = {"skill": lambda age: hs.random_walk(0.02, age, 9)}
    members = [person(name, states=walk, income=lambda skill: np.exp(skill)) for name in COUPLE]
    moments = {
        "square": lambda bob_skill: bob_skill**2,
        "product": lambda ann_skill, bob_skill: ann_skill * bob_skill,
    }
    table = solved(members, range(4), correlation={"alike": "skill"}, outcomes=moments).by_age
    assert table["square"].to_numpy() == pytest.approx(0.02 * np.arange(4))
    assert (table["product"] / table["square"])[1:].between(0.44, 0.5).all()


def _earnings(option, skill, wage):
    return 0.2 + wage * skill * (option == "work")


def _moves():
    return [[0.9, 0.1], [0.0, 1.0]]


def _needs(skill):
    return 1 + skill / 4


@every_horizon
@pytest.mark.filterwarnings("ignore:.* has changed since")  # A copy's declaration is a new object.
def test_couple_with_all_of_these_features_pickles(ages):
    changes = dict(income=_earnings, utility=None, transition=_moves, search_efficiency="skill")
    members = [person(name, **SEARCH | changes, needs=_needs) for name in COUPLE]
    arguments = dict(weight=0.4, joint_taste_scale="own", correlation={"alike": "skill"})
    solution = solved(members, ages, **arguments)
    copy, paths = pickle.loads(pickle.dumps(solution)), {"wage": [1.1]}
    assert gap(*(hs.follow(x, paths, periods=2) for x in (copy, solution))) < 1e-12


@FULL
@every_horizon
def test_search_with_chosen_hours_and_own_needs_passes_its_checks(ages, monkeypatch):
    monkeypatch.setattr(checks, "_SHOCK", 1e-6)
    worker = person("ann", **SEARCH | HOURS, needs=lambda hours: 1 + hours**2 / 10)
    household = block([worker], ages)
    table = hs.check(household, inputs_of(household))
    assert table["passed"].all(), table.to_string()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (SEARCH | {"search": {"none": 3}}, "must list options for 'none'"),
        (SEARCH | {"search": {"none": ["home"]}}, "does not allow without an offer"),
        (SEARCH | {"search": {"nothing": ["work"]}}, "Unknown access state 'nothing'"),
        (SEARCH | {"search_efficiency": -1}, "search_efficiency = -1 must be"),
        (SEARCH | {"search_efficiency": lambda option: 1}, "cannot depend on 'option'"),
        ({"search_efficiency": 2.0}, "no effect without `search`"),
        ({"needs": 2.0}, "needs = 2.0 must be a function"),
        ({"needs": lambda skill: skill - 1}, "ann's needs must be positive"),
        (HOURS | {"needs": lambda: 0}, "ann's needs must be positive"),
        (HOURS | {"risk_aversion": -1}, "ann's risk_aversion must be positive"),
        ({"risk_aversion": lambda skill: skill}, "must be a number or the name"),
    ],
)
def test_faulty_persons_are_refused_by_name(changes, message):
    with pytest.raises(hs.InputError, match=message):
        solved([person("ann", **changes)], range(2), risk_aversion=1.0)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"needs": lambda: 2}, {}, "a couple with a weight"),
        ({"needs": lambda: 2}, {"utility": lambda consumption: 0}, "one or the other"),
        ({}, {"correlation": {"alike": "age"}}, "Unknown state 'age'"),
        ({}, {"correlation": {0.5: "skill"}}, "must map the name of an input"),
        ({}, {"correlation": {"alike": 3}}, "must map the name of an input"),
        ({}, {"correlation": {"gamma": "skill"}}, "gamma = 3 must lie from -0.99"),
        (
            {"states": {"skill": hs.permanent_types([1, 2], [0.5, 0.5])}},
            {"correlation": {"alike": "skill"}},
            "never moves after birth",
        ),
        (
            {"states": {"skill": hs.Chain([2, 1], [0.5, 0.5])}},
            {"correlation": {"alike": "skill"}},
            "increasing levels",
        ),
    ],
)
def test_faulty_couples_are_refused_by_name(changes, arguments, message):
    with pytest.raises(hs.InputError, match=message):
        solved([person(name, **changes) for name in COUPLE], range(2), **arguments)


def test_couple_that_searches_without_taste_shocks_is_refused_jacobians():
    solution = solved([seeker(name, 1.0) for name in COUPLE], range(2))
    with pytest.raises(hs.InputError, match="need a positive taste_scale"):
        hs.intertemporal_mpcs(solution, periods=2)
