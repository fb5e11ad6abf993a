from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import hank_spouse as hs
from hank_spouse.estimation.bps import coefficients as closed
from hank_spouse.estimation.bps.gmm import standard_errors
from hank_spouse.toolkit import bps_point_estimates

FREE = dict(zip(closed.OWN + closed.CROSS, (0.5, 0.6, 0.9, -0.1, -0.05, 0.1), strict=True))
CLEAN = {"layout": "model", "bootstrap": 0, "tax.progressivity": 0.0, "tax.level": 0.0}
U, V = np.array([[0.03, 0.005], [0.005, 0.02]]), np.array([[0.01, 0.002], [0.002, 0.015]])
STORED = Path(__file__).parent.parent / "scenarios_format_1"
# The estimates whose values under version 0.1.0, which wrote those files, the tests below hold.
RELEASED = ["var_u2", "E_pi", "E_s", "eta_c_p", "eta_h2_w2", "eta_c_p.se"]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0, 0.3), st.floats(0, 0.6), st.floats(0.3, 0.9))
def test_closed_forms_equal_the_derivatives_of_a_solved_household(mu, pi, s):
    """Log demands are linear in log prices. λ solves the budget, if the shock is permanent."""
    eta = closed.symmetric(FREE, np.array([1.0, s, 1 - s]))
    signed = eta * np.where(np.arange(9).reshape(3, 3) == 0, -1, 1)

    def solve(w, permanent):
        def gaps(x):
            total = np.log(s * np.exp(x[1]) + (1 - s) * np.exp(x[2]))
            demands = signed @ (x[3] + np.r_[0, w - mu * total]) + np.r_[0, w]
            budget = np.exp(x[0]) - pi - (1 - pi) * np.exp((1 - mu) * total)
            return np.r_[x[:3] - demands, budget if permanent else x[3]]

        return optimize.root(gaps, np.zeros(4), tol=1e-12).x[:3]

    steps = [(1e-4 * w, permanent) for permanent in (False, True) for w in np.eye(2)]
    numerical = np.array([(solve(w, p) - solve(-w, p)) / 2e-4 for w, p in steps]).T
    shares = closed.Shares(*np.array([[1 - pi], [s], [s]]))
    kappa = closed.transmission(eta, shares, mu, 0.0, np.ones(1))
    assert kappa == pytest.approx(numerical, abs=1e-6)


def test_concavity_fails_when_a_cross_elasticity_is_large():
    spending = np.array([1.0, 0.7, 0.3])
    for cross, concave in ((0.1, True), (0.9, False)):
        eta = closed.symmetric(FREE | {"eta_h1_w2": cross}, spending)
        assert (closed.substitution_eigenvalues(eta, spending).max() < 0) == concave


def linear_panel(households, *, error=0.0, selected=False):
    """Couples without assets who follow the closed forms, with her earnings 3/7 of his."""
    generator, shape = np.random.default_rng(0), (households, 6)
    u, v = (generator.multivariate_normal([0, 0], x, shape) for x in (U, V))
    eta = closed.symmetric(FREE, np.array([1.0, 0.7, 0.3]))
    kappa = closed.transmission(
        eta, closed.Shares(*np.array([[1], [0.7], [0.7]])), 0, 0, np.ones(1)
    )
    walk = v.cumsum(axis=1)
    c, y1, y2 = np.moveaxis(np.exp(np.concatenate([u, walk], axis=2) @ kappa.T), -1, 0)
    hours = np.exp(-u - walk + error * generator.normal(size=u.shape))
    push = generator.integers(4, size=shape)
    works = (
        0.6 * push - 0.6 + 0.8 * u[..., 1] / U[1, 1] ** 0.5 + 0.6 * generator.normal(size=shape) > 0
    )
    columns = {
        "household": np.arange(households)[:, None],
        "year": 2000 + np.arange(6),
        "push": push,
        "age": 30 + np.arange(6),
        "assets": 0,
        "consumption": c,
        "husband_earnings": 0.7 * y1,
        "husband_hours": y1 * hours[..., 0],
        "wife_earnings": 0.3 * y2 * (works | (not selected)),
        "wife_hours": y2 * hours[..., 1],
    }
    return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in columns.items()})


@pytest.mark.parametrize("step", [1, 2])
def test_estimator_recovers_a_linear_economy_from_an_unbalanced_panel(step):
    panel = linear_panel(20_000).query(f"year % {step} == 0").sample(frac=0.95, random_state=0)
    found = hs.estimate_bps(panel, CLEAN).summary
    assert found[["var_u1", "var_v1", "var_u2", "var_v2"]].tolist() == pytest.approx(
        [0.03, 0.01, 0.02, 0.015], abs=0.001
    )
    assert found[list(FREE)].to_dict() == pytest.approx(FREE, abs=0.05)


@pytest.mark.filterwarnings("ignore:These elasticities")
@pytest.mark.full
def test_known_measurement_error_is_removed():
    panel = linear_panel(15_000, error=0.1)
    hours = np.log(panel.query("year > 2000")["husband_hours"])
    wages = np.log(panel["husband_earnings"]) - hours
    errors = {"errors.wages": 0.01 / wages.var(), "errors.hours": 0.01 / hours.var()}
    naive, right = (hs.estimate_bps(panel, CLEAN | x).summary for x in ({}, errors))
    assert naive["var_u1"] == pytest.approx(0.04, abs=0.001)
    assert right["var_u1"] == pytest.approx(0.03, abs=0.001)
    assert naive["eta_h1_w1"] < 0.5 < right["eta_h1_w1"] < 0.7


@pytest.mark.full
def test_selection_correction_restores_the_wifes_variance():
    panel, options = linear_panel(20_000, selected=True), ({}, {"controls.instruments": ["push"]})
    naive, right = (hs.estimate_bps(panel, CLEAN | x).summary["var_u2"] for x in options)
    assert naive < 0.017
    assert right == pytest.approx(0.02, abs=0.0012)


def test_messy_file_with_a_column_map_equals_a_frame_and_its_scenario_reruns(tmp_path):
    panel, changes = linear_panel(400), CLEAN | {"bootstrap": 8}
    messy = panel.sample(frac=1, random_state=0).rename(columns={"consumption": " Total Spent"})
    text = "Our panel\n\n" + messy.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "panel.csv").write_text(text, "utf-16")
    mapped = changes | {"columns.consumption": "total spent"}
    saved = hs.estimate_bps(tmp_path / "panel.csv", mapped, out=tmp_path / "out").summary
    assert saved.to_dict() == pytest.approx(
        hs.estimate_bps(panel, changes).summary.to_dict(), abs=1e-5
    )
    assert hs.run(tmp_path / "out/scenario.toml").summary.equals(saved)
    assert 0.0005 < saved["var_u1.se"] < 0.004  # About 0.07 / sqrt(1,600 products).


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda x: x.drop(columns="wife_hours"), "no column 'wife_hours'.*columns.wife_hours"),
        (lambda x: pd.concat([x, x[3:4]]), "duplicate.*household = 0, year = 2003"),
        (lambda x: x[x["year"] < 2002], "Too few waves"),
        (lambda x: x.assign(age=70), "No husband is aged 30 to 57"),
    ],
)
def test_faulty_panel_is_refused(edit, message):
    with pytest.raises(hs.InputError, match=message):
        hs.estimate_bps(edit(linear_panel(50)), CLEAN)


def test_marshallian_elasticities_have_errors_and_lie_on_the_identification_curves():
    changes = CLEAN | {"bootstrap": 3, "tax.progressivity": 0.2}
    result = hs.estimate_bps(linear_panel(400), changes)
    summary, curves = result.summary, result.tables["identification"]
    own = summary[["marshallian.before_tax.c.w1", "marshallian.before_tax.h1.w1"]].tolist()
    assert own == pytest.approx(summary[["transmission.c.v1", "transmission.y1.v1"]] - [0, 1])
    assert curves.loc["beta", 0.0].tolist() == pytest.approx(own)
    by_eta = curves.loc["eta_c_p"]
    assert [np.interp(summary["eta_c_p"], by_eta.index, x) for _, x in by_eta.items()] == (
        pytest.approx(own, abs=1e-3)
    )
    assert (result.tables["marshallian"]["se"] > 0).all()
    assert (result.tables["substitution"]["se"] > 0).all()


def ragged_panel():
    """With gaps, wives out of work, several ages in each year, and assets."""
    generator, panel = np.random.default_rng(2), linear_panel(500, selected=True)
    panel["age"] += panel["household"] % 23
    panel = panel.assign(school=panel["household"] % 2, assets=generator.exponential(3, len(panel)))
    for name in ("consumption", "husband_hours", "wife_hours"):
        panel[name] = panel[name].mask(generator.random(len(panel)) < 0.05)
    return panel.sample(frac=0.95, random_state=0)


@pytest.mark.parametrize(
    "changes", [{}, {"forecast": "logs", "controls.instruments": ["push"], "errors.wages": 0.05}]
)
def test_weight_counts_as_copies_of_a_household(changes):
    """A bootstrap sample is a set of weights, on rows that are grouped once for all samples."""
    panel = ragged_panel().assign(times=lambda x: 1 + x["household"] % 3)
    changes = CLEAN | {"controls.traits": ["school"], "variances_by_age": True} | changes
    copies = pd.concat(
        panel[panel["times"] > k].assign(household=lambda x, k=k: 3 * x["household"] + k)
        for k in range(3)
    )
    weighted = bps_point_estimates(panel, changes | {"columns.weight": "times"})["baseline"]
    copied = bps_point_estimates(copies, changes)["baseline"]
    assert weighted == pytest.approx(copied, abs=1e-6)


def test_moments_are_mean_products_of_the_rows_that_have_both_residuals():
    panel = ragged_panel().set_index(["household", "year"]).sort_index()
    levels = {"c": panel["consumption"], "y2": panel["wife_earnings"].replace(0, np.nan)}
    levels["w1"] = panel["husband_earnings"] / panel["husband_hours"]
    growth = {name: np.log(x).unstack().diff(axis=1) for name, x in levels.items()}
    residuals = {name: x - x.mean() for name, x in growth.items()}
    table = hs.estimate_bps(panel.reset_index(), CLEAN | {"controls.age": False}).tables["moments"]
    for name in ("w1.w1", "w1.y2", "y2.c", "c.y2_lag", "y2.c_lag", "w1.c_lag"):
        x, y = name.removesuffix("_lag").split(".")
        products = residuals[x] * residuals[y].shift(int("lag" in name), axis=1)
        assert table.loc[name, "data"] == pytest.approx(np.nanmean(products), abs=1e-10)
        assert table.loc[name, "observations"] == products.count().sum()


def test_variant_equals_an_estimate_from_the_start():
    panel, pensions = ragged_panel(), {"pension": 0.3703, "outside_insurance": True}
    variant = bps_point_estimates(panel, CLEAN, {"other": pensions})["other"]
    changes = CLEAN | {"social_security.on": True, "outside_insurance": True}
    assert variant == pytest.approx(bps_point_estimates(panel, changes)["baseline"])


def test_interquartile_errors_ignore_a_wild_sample():
    draws = pd.DataFrame({"x": np.append(np.random.default_rng(0).normal(0, 2, 20_000), 1e4)})
    assert standard_errors(draws, "interquartile")["x"] == pytest.approx(2, rel=0.02)
    assert standard_errors(draws, "sd")["x"] > 50
    assert standard_errors(draws[:1], "interquartile").isna().all()


@pytest.mark.filterwarnings("ignore::hank_spouse.errors.HankSpouseWarning")  # Without the control.
def test_control_that_is_a_test_equals_its_own_column():
    panel = linear_panel(300).assign(pushed=lambda x: (x["push"] >= 2) * 1)
    panel["consumption"] *= 1 + panel["pushed"]
    written, column, neither = (
        hs.estimate_bps(panel, CLEAN | {"controls.household": terms}).tables["moments"]["data"]
        for terms in (["change(push>=2)", "(push<2)*year"], ["change(pushed)", "pushed*year"], [])
    )
    assert written.tolist() == pytest.approx(column.tolist(), abs=1e-8)
    assert written["c.c"] < 0.1 * neither["c.c"]
    with pytest.raises(hs.InputError, match="no column 'kids'"):
        hs.estimate_bps(panel, CLEAN | {"controls.household": ["kids>0"]})


@pytest.mark.filterwarnings("ignore::hank_spouse.errors.HankSpouseWarning")  # No preferences.
def test_forecast_in_logs_gives_the_wealth_of_known_earnings_paths():
    """Each spouse's log earnings are a cubic in age that differs by schooling, plus noise."""
    generator, size = np.random.default_rng(1), 6 * 1500
    panel = linear_panel(1500)
    couple = panel["household"]
    panel["age"] += couple % 23
    panel = panel.assign(wife_age=panel["age"] - couple % 3, school=couple % 2, assets=5.0)

    def pay(years):
        his, hers = (panel[["age", "wife_age"]].to_numpy().T + years - 45) / 15
        return np.exp(0.3 * panel["school"] * (1 + his) - 0.2 * his**2), np.exp(0.2 * hers - 1)

    noise = np.exp(0.02 * generator.normal(size=(2, size)))
    panel["husband_earnings"], panel["wife_earnings"] = noise * pay(0)
    present = [sum(pay(k)) * (panel["age"] + k <= 65) / 1.02**k for k in range(36)]
    his = [x * pay(k - 1)[0] / sum(pay(k - 1)) for k, x in enumerate(present)]
    changes = CLEAN | {"forecast": "logs", "controls.traits": ["school"]}
    summary = hs.estimate_bps(panel, changes).summary
    assert summary["E_pi"] == pytest.approx((5 / (5 + sum(present))).mean(), abs=0.001)
    assert summary["E_s"] == pytest.approx((sum(his) / sum(present)).mean(), abs=0.001)


def test_stored_scenario_gives_the_numbers_of_the_version_that_wrote_it(tmp_path):
    linear_panel(400).assign(assets=3.0).to_csv(tmp_path / "panel.csv")
    changes = {"file": tmp_path / "panel.csv", "bootstrap": 3, "errors.wages": 0.01}
    changes |= {"errors.hours": 0.01, "errors.earnings": 0.0}
    summary = hs.run(STORED / "bps.toml", changes).summary
    released = [0.018026, 0.121963, 0.686126, 0.580523, 1.132968, 0.03837]
    assert summary[RELEASED].tolist() == pytest.approx(released, abs=1e-5)


def test_stored_scenario_of_the_authors_file_gives_the_numbers_of_its_version(data):
    changes = {"file": data / "bps2016_data4estimation.dta", "bootstrap": 2}
    summary = hs.run(STORED / "bps-authors.toml", changes).summary
    released = [0.013926, 0.13067, 0.707789, 0.558747, 1.002141, 0.505954]
    assert summary[RELEASED].tolist() == pytest.approx(released, abs=1e-5)


def test_authors_file_gives_the_published_figures(data):
    changes = {"layout": "bps2016", "bootstrap": 0}
    result = hs.estimate_bps(data / "bps2016_data4estimation.dta", changes)
    assert list(result.comparison["verdict"]) == ["match"] * 32
    roles = result.comparison["role"]
    assert list(roles.index[roles != "predicted"]) == [
        "E_pi",
        "eta_c_p",
        "at_paper_means.eigenvalue.1",
    ]
    # The first stage is the authors' own, so the wage moments are those of the appendix's Table 1.
    assert result.tables["moments"]["data"][:7].tolist() == pytest.approx(
        [0.2432, 0.2044, 0.0169, -0.0913, -0.0640, -0.0027, -0.0089], abs=2e-4
    )


@pytest.mark.full
def test_bias_on_simulated_couples_is_that_of_table_4():
    """With her hours interpolated as in the paper. Exact hours miss two cells by 0.05."""
    changes = {"variants": False, "small_samples.count": 3, "interpolate_wife": 100}
    changes |= {"panel.households": 20_000}
    table = hs.run("bps-bias", changes).comparison
    verdicts = table["verdict"].filter(regex=r"^transmission.*(true|baseline)$")
    assert list(verdicts) == ["match"] * 24
