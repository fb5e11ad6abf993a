"""Every feature, for singles and couples, with either horizon: each by two routes."""

import numpy as np
import pytest
from builders import gap
from features import (
    FEATURES,
    KINDS,
    SHARED_FEATURES,
    every_horizon,
    every_kind,
    inputs_of,
    with_feature,
)

import hank_spouse as hs
from hank_spouse.measures import checks

WITHOUT_BIRTHS, WITH_BIRTHS = list(FEATURES)[:12], list(FEATURES)[12:]


def every_cell(features):
    """Each of `features` for singles and for couples, and what only a couple can have."""
    cells = [(x, kind) for x in features for kind in KINDS]
    cells += [(x, KINDS[1]) for x in SHARED_FEATURES]
    cases = [pytest.param(x, *y.values, id=f"{x}-{y.id}", marks=y.marks) for x, y in cells]
    return pytest.mark.parametrize(("feature", "names"), cases)


@every_horizon
@every_cell(FEATURES)
def test_check_passes_so_jacobians_agree_with_nonlinear_paths(feature, ages, names, monkeypatch):
    """With so few states, the usual shock can cross a kink in a small response, such as that of
    the share at the limit. This one is a hundred times smaller.
    """
    monkeypatch.setattr(checks, "_SHOCK", 1e-6)
    household = with_feature(feature, names, ages)
    table = hs.check(household, inputs_of(household))
    assert table["passed"].all(), table[~table["passed"]].to_string()


@every_horizon
@every_cell(FEATURES)
def test_panel_agrees_with_the_exact_distribution(feature, ages, names):
    household = with_feature(feature, names, ages)
    solution = household.solve(inputs_of(household))
    columns, paths = ["consumption", "assets", "income"], {"wage": [0.9, 0.95]}
    panel = hs.simulate(solution, households=6000, periods=6, columns=columns, paths=paths)
    by_date = panel.groupby(level=1)
    if ages is None:
        exact = hs.follow(solution, paths, periods=6).rename(
            columns=lambda x: x.removeprefix("home_")
        )
    else:
        changes = solution.respond({"wage": [-0.1, -0.05]}, periods=6, nonlinear=True)
        exact = solution.by_age[:6] + changes.loc[[(t, t) for t in range(6)]].droplevel("period")
        assert gap(by_date.size() / 6000, solution.by_age["alive"][:6]) < 0.03
    for name in exact.columns.intersection(columns):
        error = (by_date[name].mean() - exact[name]).abs()
        assert (error < 4 * by_date[name].sem() + 0.002).all(), name


@every_cell(WITHOUT_BIRTHS)
def test_middle_of_a_long_life_is_the_stationary_household(feature, names):
    shared = (FEATURES | SHARED_FEATURES)[feature][1]
    grid = {"assets": shared.get("assets", hs.asset_grid(0, 40, 150))[::3]}
    forever, long_life = (with_feature(feature, names, x, **grid) for x in (None, range(260)))
    outputs = forever.solve(inputs_of(forever)).outputs
    middle = long_life.solve(inputs_of(forever)).by_age.loc[130]
    for name, level in outputs.items():
        assert middle[name.removeprefix("home_")] == pytest.approx(level, rel=2e-3, abs=1e-4), name


@every_kind
@pytest.mark.parametrize("feature", WITH_BIRTHS)
def test_households_that_die_at_random_are_a_life_cycle_too_long_to_end(feature, names):
    mortal = {} if "survival" in FEATURES[feature][1] else {"survival": 0.93}
    grid = {"assets": hs.asset_grid(0, 40, 50)}
    forever, long_life = (
        with_feature(feature, names, x, **mortal, **grid) for x in (None, range(200))
    )
    outputs, expected = (x.solve(inputs_of(forever)).outputs for x in (forever, long_life))
    assert outputs == pytest.approx({name: expected[name] for name in outputs}, rel=2e-3)
    assert np.isfinite(list(outputs.values())).all()
