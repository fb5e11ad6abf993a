from itertools import product

import pytest

import hank_spouse as hs
from hank_spouse.economies.social_insurance.experiments import neighbours
from hank_spouse.economies.social_insurance.funding import SLOPE, Funding, fund

POLICY = hs.economy("social-insurance").parameters.policy


def laffer(tax):
    """Its roots are 0.2 and 0.8."""
    return (tax - 0.2) * (0.8 - tax)


@pytest.mark.parametrize("guess", [None, Funding(0.21, 0.6), Funding(-5.0), Funding(0.85)])
def test_any_guess_leads_to_the_tax_below_the_laffer_peak(guess):
    assert fund(laffer, POLICY, guess).tax == pytest.approx(0.2, abs=2e-4 / 0.6)


def test_search_passes_on_the_slope_that_it_met():
    assert fund(lambda tax: 0.5 * (tax - 0.1), POLICY, None) == pytest.approx((0.1, 0.5))


def test_guess_is_exact_where_rates_differ_by_a_parabola():
    def tax(assistance, replacement_rate, **_):
        return abs(assistance - 0.75) ** 0.5 + replacement_rate * assistance**2

    names = "society", "education", "replacement_rate", "assistance"
    axes = ["singles"], ["low", "high"], [0.0, 0.6], [1.0, 0.9, 0.8, 0.7, 0.5]
    reforms = [dict(zip(names, x, strict=True)) for x in product(*axes)]
    solved = [x | {"flat_tax": tax(**x), SLOPE: 0.7} for x in reforms]
    for reform, needed in zip(reforms, neighbours.needed(reforms), strict=True):
        assert all(reforms[k]["education"] == reform["education"] for k in needed)
        level, rate = reform["assistance"], reform["replacement_rate"]
        guess = neighbours.guess(level, rate, [solved[k] for k in needed])
        assert (guess is None) == ((level, rate) == (1, 0))
        if rate and level < 0.8:
            assert guess == pytest.approx((tax(**reform), 0.7))
