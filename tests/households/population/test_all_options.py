"""Functions that take all options at once, against the same functions called for each option."""

import numpy as np
import pandas as pd
import pytest
from features import CHOICE, SEARCH, person

import hank_spouse as hs
from hank_spouse.households.population import cohorts, recall

INPUTS = dict(r=0.1, wage=1.0, risk=0.1, efficiency=0.6, divorcing=0.1, tax=0.2, floor=0.7)
INPUTS |= dict(limit=0.5, patience=0.85, alike=0.5, levy=0.01)


def like_oneself(skill, assets):
    return {"skill": skill, "option": "work", "assets": assets}


def population(marked, choice=SEARCH, thumb=True, **personal):
    def mark(function):
        function.all_options = marked
        return function

    def worry(option, assets_held):
        return assets_held if option == "work" else -1.0

    def taxes(gross_income, assets_held, tax, levy):
        return levy + tax * (gross_income + assets_held / 9)

    shared = choice | {"states": {"skill": hs.rouwenhorst(0.8, 0.3, 2)}, "flows": {}} | personal
    needs = mark(lambda option: 1 + 0.2 * (option == "work"))
    ann = person("ann", **shared | dict(needs=needs, risk_aversion=2.0, outcomes={"worry": worry}))
    bob = person("bob", **shared | dict(taste_scale=0.25, risk_aversion=2.2))

    def block(name, members, **settings):
        return hs.LifeCycle(
            name,
            members,
            range(5),
            hs.asset_grid(0, 40, 25),
            beta="patience",
            taxes=mark(taxes),
            thresholds=[],
            tested_benefit=mark(
                lambda gross_income, floor: floor - 0.3 * np.minimum(gross_income, 2)
            ),
            asset_limit="limit",
            **settings,
        )

    own = {"joint_taste_scale": "own"} if choice is SEARCH else {}
    couples = block("couples", [ann, bob], weight=0.4, correlation={"alike": "skill"}, **own)
    return hs.Population(
        "us",
        [block("women", [ann]), block("men", [bob])],
        couples,
        marriage=0.3,
        divorce="divorcing",
        expected_spouse=like_oneself if thumb else None,
    )


def solve(block, **changes):
    return block.solve({name: (INPUTS | changes)[name] for name in block.inputs})


def tables(block):
    solution = solve(block)
    return [
        solution.by_age,
        solution.values,
        solution.expectations,
        solution.to_frame("couples", 2),
        pd.DataFrame([solution.accuracy]),
        hs.simulate(solution, households=200),
        hs.follow(solution, {"wage": [1.1]}, periods=1),
    ]


CASES = {
    "search": {},
    "logit": {"choice": CHOICE},
    "flows": {"flows": {"quits": (["work"], ["home"])}},
    "no tastes for options": {"utility": None},
    "true pool": {"thumb": False},
}


@pytest.mark.parametrize("case", CASES)
def test_options_evaluated_together_give_the_tables_of_options_evaluated_apart(case, monkeypatch):
    monkeypatch.setattr(recall, "_FEW", 100)  # Couples then compute their incomes again.
    together, apart = (tables(population(marked, **CASES[case])) for marked in (True, False))
    for table, other in zip(together, apart, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-9, atol=1e-11)


def test_lean_mode_gives_the_tables_of_kept_decisions(monkeypatch):
    expected = tables(population(True))
    monkeypatch.setattr(cohorts, "is_ample", lambda _: False)
    for table, other in zip(tables(population(True)), expected, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("changes", [{"floor": 0.1}, {"tax": 12.0}, {"levy": 3.0}])
def test_bad_budget_is_refused_in_the_same_words(changes):
    messages = set()
    for marked in (True, False):
        with pytest.raises(hs.InputError) as refusal:
            solve(population(marked), **changes)
        messages.add(str(refusal.value))
    assert len(messages) == 1


@pytest.mark.parametrize("name", INPUTS)
def test_solution_after_another_is_that_of_a_new_block(name):
    used, change = population(True), {name: 1.1 * INPUTS[name]}
    before = solve(used).outputs
    assert solve(used, **change).outputs == solve(population(True), **change).outputs != before
