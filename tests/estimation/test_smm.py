import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from statsmodels.tsa.filters.hp_filter import hpfilter

import hank_spouse as hs

NAMES = list("vwxyz")


def test_parameters_that_the_moments_cannot_tell_apart_are_named():
    def model(p):
        return {"v": p["a"] + p["b"], "w": (p["a"] + p["b"]) ** 2, "x": 2 * p["c"], "y": p["c"]}

    targets = {"v": 3.0, "w": 9.0, "x": 4.0, "y": 2.0}
    with pytest.warns(hs.IdentificationWarning, match="Not identified: a, b, d"):
        found = hs.fit_moments(
            model, dict.fromkeys("abcd", 1.0), targets, dict.fromkeys(targets, 1.0)
        )
    assert list(found.parameters["se"]) == pytest.approx([np.inf, np.inf, 5**-0.5, np.inf])


def test_exactly_identified_fit_that_misses_is_not_converged():
    found = hs.fit_moments(
        lambda p: {"v": p["a"]}, {"a": hs.Parameter(0.5, 0, 1)}, {"v": 2.0}, {"v": 0.1}
    )
    assert (found.converged, found.p_value) == (False, None)


@pytest.mark.parametrize(
    ("errors", "parameters", "message"),
    [
        ({"v": 0.0, "w": 1.0}, "a", "standard error of v is 0"),
        (pd.DataFrame([[1, 2], [2, 1]], ["v", "w"], ["v", "w"]), "a", "positive definite"),
        ({"v": 1.0, "w": 1.0}, "abc", "3 parameters need at least as many"),
    ],
)
def test_faulty_estimation_is_refused(errors, parameters, message):
    with pytest.raises(hs.InputError, match=message):
        hs.fit_moments(dict, dict.fromkeys(parameters, 1.0), {"v": 1.0, "w": 1.0}, errors)


@given(st.floats(-0.9, 0.9), st.integers(0, 5))
def test_moments_of_an_ar1_have_the_closed_form(rho, lag):
    x = rho ** np.arange(400)
    responses = pd.DataFrame({"x": x, "late": 2 * np.append(0, x[:-1])})
    names = [
        "sd(x)",
        f"autocorrelation(x, {lag})",
        "elasticity(late, x, 1)",
        "correlation(late, x)",
    ]
    expected = [(1 - rho**2) ** -0.5, rho**lag, 2, rho]
    assert list(hs.irf_moments(responses, names)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("filtered", [[], ["output"]])
def test_moments_of_several_shocks_agree_with_a_long_filtered_simulation(small_economy, filtered):
    responses = [
        small_economy.respond(shock, flows=["EU"]) for shock in ("discount", "productivity")
    ]
    generator, flow = np.random.default_rng(1), "married_men.EU"
    months = sum(
        signal.fftconvolve(
            generator.normal(size=(900_299, 1)), r[["output", "consumption", flow]], "valid", axes=0
        )
        for r in responses
    )
    data = pd.DataFrame(
        months.reshape(-1, 3, 3).mean(axis=1), columns=["output", "consumption", flow]
    )
    for name in filtered or data.columns:
        data[name] = hpfilter(data[name], 1600)[0]
    expected = {
        "sd(output)": data["output"].std(),
        "autocorrelation(output, 1)": data["output"].autocorr(1),
        "correlation(consumption, output, 2)": data["consumption"].corr(data["output"].shift(2)),
        f"covariance({flow}, consumption)": data[flow].cov(data["consumption"]),
        f"elasticity({flow}, output)": data[flow].cov(data["output"]) / data["output"].var(),
    }
    found = hs.irf_moments(responses, expected, average=3, hp_smoothing=1600, hp_variables=filtered)
    assert found.to_dict() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sd x", "must look like"),
        ("corelation(x, x)", "Did you mean 'correlation'"),
        ("autocorrelation(x)", r"autocorrelation\(x, lag\)"),
        ("sd(y)", "Unknown variable 'y'"),
        ("elasticity(x, flat)", "never moves"),
    ],
)
def test_faulty_moment_is_refused(name, message):
    with pytest.raises(hs.InputError, match=message):
        hs.irf_moments(pd.DataFrame({"x": [1.0, 0.5], "flat": 0.0}), [name])
