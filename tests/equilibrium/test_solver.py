import numpy as np
import pytest
from builders import gap
from hypothesis import given
from hypothesis import strategies as st
from sequence_jacobian import create_model, simple

import hank_spouse as hs
from hank_spouse.equilibrium.determinacy import winding_number


@simple
def new_keynesian(gap, inflation, demand, hawkishness):
    euler = gap - gap(1) + hawkishness * inflation - inflation(1) - demand
    phillips = inflation - 0.1 * gap - 0.9 * inflation(1)
    return euler, phillips


def textbook(hawkishness, **options):
    model = create_model([new_keynesian], name="textbook")
    ss = model.steady_state(
        {"gap": 0.0, "inflation": 0.0, "demand": 0.0, "hawkishness": hawkishness}
    )
    return hs.Equilibrium(
        model,
        ss,
        unknowns=["gap", "inflation"],
        targets=["euler", "phillips"],
        shocks=["demand"],
        **options,
    )


@given(
    st.lists(st.floats(0.1, 0.95) | st.floats(1.05, 5), min_size=1, max_size=3), st.integers(0, 2)
)
def test_winding_number_counts_explosive_roots_less_leads(roots, leads):
    terms = enumerate(np.poly(roots))  # The coefficients of the product of (1 - root * lag).
    jacobian = sum(weight * np.eye(100, k=leads - lag) for lag, weight in terms)
    assert winding_number(jacobian, 100) == sum(root > 1 for root in roots) - leads


def test_model_that_breaks_the_taylor_principle_is_refused_by_name():
    with pytest.raises(hs.DeterminacyError, match=r"'textbook'.*winding number is -1.*many"):
        textbook(0.8)


def test_indeterminacy_only_warns_if_it_is_accepted_or_its_root_is_all_but_one():
    with pytest.warns(hs.HankSpouseWarning, match="many bounded solutions"):
        textbook(0.8, accept_indeterminacy=True)
    with pytest.warns(hs.HankSpouseWarning, match="over 300 periods to halve"):
        textbook(0.999)
    with pytest.raises(hs.DeterminacyError):
        textbook(0.99)


def test_response_has_the_closed_form_before_and_after_a_parameter_is_replaced():
    demand, base = 0.5 ** np.arange(300), textbook(1.5)
    for hawkishness, economy in ((1.5, base), (3.0, base.replace({"hawkishness": 3.0}))):
        multiplier = 1 / (1 - 0.5 + (hawkishness - 0.5) * 0.1 / (1 - 0.45))
        assert gap(economy.respond({"demand": demand})["gap"], multiplier * demand) < 1e-12


def test_faulty_shocks_and_parameters_are_refused():
    economy = textbook(1.5)
    with pytest.raises(hs.InputError, match="Did you mean 'demand'"):
        economy.respond({"demnd": [1.0]})
    with pytest.raises(hs.InputError, match="finite"):
        economy.respond({"demand": [np.nan]})
    with pytest.raises(hs.InputError, match="demand changes the steady state"):
        economy.replace({"demand": 1.0})


@simple
def promised(rate):
    r = rate(-1)
    return r


@simple
def bond_market(home_assets, bonds):
    excess = home_assets - bonds
    return excess


def test_unknown_whose_last_date_moves_nothing_is_named():
    states = {"skill": hs.rouwenhorst(0.5, 0.5, 2)}
    saver = hs.Person(name="ann", options=["work"], states=states, income=lambda skill: skill)
    home = hs.Household("home", [saver], hs.asset_grid(0, 30, 50), beta=0.9)
    model = create_model([promised, home, bond_market], name="bonds")
    ss = model.steady_state({"rate": 0.01, "bonds": home.solve({"r": 0.01}).outputs["home_assets"]})
    settings = {"unknowns": ["rate"], "targets": ["excess"], "shocks": ["bonds"], "horizon": 60}
    with pytest.raises(hs.SolverError, match="rate at date 59 moves no target"):
        hs.Equilibrium(model, ss, **settings).respond({"bonds": [0.001]})
