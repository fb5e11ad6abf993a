"""A population against the separate households, and against grid search."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from marriage_by_search import MEANS, VALUES, Model, Search, figures
from populations import blocks

import hank_spouse as hs
from hank_spouse.households.horizons.fake_news import difference

PRICES = {"r": 0.02, "wage": 1.0}
MASSES = {"women": 0.2, "men": 0.2, "couples": 0.3}  # Per person, if 60% are married.


def _combined(separate, output):
    """A population's output, from the same output or Jacobian of the separate blocks."""
    if output.startswith("us_"):
        return sum(x * separate[k][k + output.removeprefix("us")] for k, x in MASSES.items())
    having = [k for k in MASSES if output in separate[k]]
    return sum(MASSES[k] * separate[k][output] for k in having) / sum(map(MASSES.get, having))


@pytest.mark.parametrize("ages", [None, 5])
@pytest.mark.parametrize("hours", [False, pytest.param(True, marks=pytest.mark.full)])
def test_population_without_flows_is_the_separate_households(ages, hours, monkeypatch):
    def central(*arguments, **settings):
        return difference(*arguments, **settings | {"central": True})

    # A LifeCycle's differences are one-sided, which alone makes gaps of up to 3e-6.
    monkeypatch.setattr("hank_spouse.households.horizons.fake_news.difference", central)
    # At the usual step in r, one unit in the last place of mean assets is already a gap of 1e-8.
    monkeypatch.setattr("hank_spouse.households.horizons.fake_news._STEP", 6e-7)
    singles, couples = blocks(ages, 30, hours)
    people = hs.Population("us", singles, couples, initial_married=0.6)
    tight, levels, slopes = {} if ages else {"tolerance": 1e-12}, {}, {}

    def solved(block):
        ss = block.steady_state(PRICES, **tight)
        outputs = list(block.outputs)
        matrices = block.jacobian(ss, list(PRICES), outputs, 6)
        return ss.toplevel, {o: np.array([matrices[o][x] for x in PRICES]) for o in outputs}

    for block in (*singles, couples):
        levels[block.name], slopes[block.name] = solved(block)
    ss, jacobians = solved(people)
    shares = {f"{k}_mass": x for k, x in MASSES.items()} | {"us_married": 0.6}
    shares |= {"us_marriages": 0, "us_divorces": 0}
    assert {x: ss[x] for x in shares} == pytest.approx(shares, abs=1e-12)
    outputs = [
        x for x in people.outputs if x in {*levels["couples"], *levels["women"], *levels["men"]}
    ]
    assert len(outputs) >= 10
    for output in [*outputs, "us_consumption", "us_assets"]:
        assert ss[output] == pytest.approx(_combined(levels, output), abs=1e-8), output
        expected = _combined(slopes, output)
        gap = np.abs(jacobians[output] - expected).max()
        # With hours, the rounding of each side's finite differences is just above 1e-8.
        assert gap < (3e-8 if hours else 1e-8), output


@cache
def _searched(model, points, foresight=True):
    return Search(model, points, foresight).figures


def _gaps(model, points, searched):
    return (figures(model.block(points).solve({}), model.ages) - searched).abs().max()


@pytest.mark.parametrize(
    ("ages", "points", "limit"),
    [(4, 240, 3e-3), pytest.param(None, 120, 1e-3, marks=pytest.mark.full)],
)
def test_values_and_means_are_those_of_grid_search(ages, points, limit):
    model = Model(ages)
    rough, fine = _gaps(model, 15, _searched(model, 50)), _gaps(model, 90, _searched(model, points))
    assert fine.max() < limit
    for figure in (VALUES, MEANS):
        assert fine[figure].max() < rough[figure].max() / 3


@pytest.mark.parametrize("ages", [4, pytest.param(None, marks=pytest.mark.full)])
def test_grid_search_tells_singles_who_foresee_marriage_from_those_who_do_not(ages):
    gaps = _gaps(Model(ages), 60, _searched(Model(ages), 50, foresight=False))
    assert gaps[["women_assets", "men_assets", "woman", "man"]].min() > 0.05


@pytest.mark.full
@pytest.mark.parametrize(("ages", "points", "limit"), [(4, 480, 2e-3), (None, 320, 5e-4)])
def test_grid_search_comes_nearer_still_and_would_see_any_wrong_rule(ages, points, limit):
    model = Model(ages)
    searched = _searched(model, points)
    assert _gaps(model, 240, searched).max() < limit
    wrong = {"weight": 0.5, "division": 0.5, "pooling": 1.0, "sorting": 0.0}
    gaps = pd.Series(
        {k: _gaps(replace(model, **{k: x}), 60, searched).max() for k, x in wrong.items()}
    )
    assert gaps.min() > 7 * limit, gaps
