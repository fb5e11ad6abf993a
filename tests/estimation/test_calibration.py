import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hank_spouse as hs


def curved(p):
    return {"product": p["a"] * p["b"], "growth": np.exp(p["a"] - p["b"])}


@given(st.floats(0.5, 3), st.floats(0.5, 3))
def test_calibration_recovers_the_parameters_that_made_its_targets(a, b):
    targets = {name: hs.Target(x, tolerance=1e-6) for name, x in curved({"a": a, "b": b}).items()}
    fit = hs.fit_targets(
        curved, {"a": hs.Parameter(1, 0.1, 9), "b": hs.Parameter(1, 0.1, 9)}, targets
    )
    assert fit.converged
    assert fit.values == pytest.approx({"a": a, "b": b}, rel=1e-4)


def test_conflicting_targets_give_the_weighted_mean_and_are_listed_as_missed():
    targets = {"heavy": hs.Target(1, weight=3, tolerance=0.2), "light": hs.Target(2, weight=1)}
    fit = hs.fit_targets(lambda p: {"heavy": p["x"], "light": p["x"]}, {"x": 5.0}, targets)
    assert fit.values["x"] == pytest.approx((9 * 1 + 2) / 10)
    assert (fit.converged, fit.missed) == (False, ["light"])


def test_target_beyond_a_bound_ends_on_the_bound():
    fit = hs.fit_targets(lambda p: {"y": p["x"]}, {"x": hs.Parameter(0.5, 0, 1)}, {"y": 2.0})
    assert (fit.values, fit.converged) == ({"x": 1.0}, False)


@pytest.mark.parametrize("failure", [hs.SolverError, ZeroDivisionError, None])
def test_failing_trial_points_do_not_end_the_search(failure):
    def model(p):
        if p["x"] > 1.3 and failure:
            raise failure("no solution here")
        return {"y": p["x"] ** 6 if p["x"] <= 1.3 else np.nan}

    fit = hs.fit_targets(model, {"x": 0.9}, {"y": 1.25**6})
    assert fit.failures > 0
    assert fit.values["x"] == pytest.approx(1.25, rel=1e-3)


def test_every_improvement_is_reported_before_the_model_is_solved_again():
    seen = []
    fit = hs.fit_targets(
        curved, {"a": 1.0, "b": 1.0}, {"product": 6, "growth": 2.7}, on_improvement=seen.append
    )
    assert len(seen) > 2
    assert seen[-1] == fit.values


@pytest.mark.parametrize(
    ("parameters", "targets", "message"),
    [
        ({"a": 1.0, "b": 1.0}, {"prodct": 1.0}, "Did you mean 'product'"),
        ({"a": hs.Parameter(1, 2, 3), "b": 1.0}, {"product": 1.0}, "a starts at 1"),
        ({"a": 1.0, "b": 1.0}, {"product": np.nan}, "product = nan"),
        ({}, {"product": 1.0}, "at least one parameter"),
    ],
)
def test_faulty_problem_is_refused(parameters, targets, message):
    with pytest.raises(hs.InputError, match=message):
        hs.fit_targets(curved, parameters, targets)


@pytest.mark.parametrize("slope", [0.0, -2.0])
def test_search_takes_differences_if_the_given_slopes_lead_nowhere(slope):
    fit = hs.fit_targets(
        lambda x: {"y": x["a"] ** 2}, {"a": 1.0}, {"y": 4.0}, slopes=lambda *_: {"a": {"y": slope}}
    )
    assert fit.values["a"] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("slopes", [{"a": {"y": 1}}, lambda *_: None, lambda *_: {"a": 1.0}])
def test_slopes_of_the_wrong_kind_are_refused(slopes):
    with pytest.raises(hs.InputError, match="slopes must"):
        hs.fit_targets(lambda x: {"y": x["a"]}, {"a": 1.0}, {"y": 4.0}, slopes=slopes)


def test_target_far_from_a_start_at_zero_is_reached():
    fit = hs.fit_targets(lambda x: {"y": x["a"]}, {"a": 0.0}, {"y": 5.0})
    assert fit.values["a"] == pytest.approx(5, rel=1e-3)
