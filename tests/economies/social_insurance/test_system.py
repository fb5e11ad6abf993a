"""Cases worked out from the rules, in euros a half-year unless they say otherwise."""

import numpy as np
import pytest

import hank_spouse as hs
from hank_spouse.economies.social_insurance import careers, children, families, labor, system
from hank_spouse.economies.social_insurance.accounts import Accounts, Benefits, Home, Member
from hank_spouse.economies.social_insurance.careers import Act
from hank_spouse.economies.social_insurance.labor import FULL, IDLE, PART, RETIRED

P = hs.economy("social-insurance").parameters
RULES = P.system


def test_tariff_in_each_zone():
    found = system.tariff(np.array([13_000.0, 15_446, 57_442, 200_000]))
    assert found == pytest.approx([0, 468.5104, 13_096.84, 81_425])


def test_couple_with_one_earner_pays_twice_the_tax_on_half():
    half_year = 57_442 / system.MARK / 2
    single = 1.055 * 13_096.84 / system.MARK / 2
    assert system.income_tax(half_year, 700, 1, RULES) == pytest.approx(single)
    assert system.income_tax(2 * half_year, 1500, 2, RULES) == pytest.approx(2 * single)
    assert system.income_tax(half_year - 233.06, 1000, 1, RULES) == pytest.approx(single, abs=0.01)


def test_contributions_stop_at_their_cap_and_are_deducted():
    assert system.contributions(np.array([10_000, 40_000]), RULES) == pytest.approx([2000, 5160])
    assert system.taxable_earnings(10_000, RULES) == pytest.approx(7488.71, abs=0.01)


def test_insurance_replaces_net_earnings_up_to_its_cap():
    paid = system.unemployment_insurance(np.array([0, 4000, 60_000]), 0.6, RULES)
    assert paid == pytest.approx([0, 0.6 * 3200, 10_500])


def spell(last, years, works):
    """The hours that are replaced in each period, for someone who is never short of an offer."""
    paid = []
    for n, work in enumerate(works):
        status = careers.statuses(last, years + n / 2, 60, 0)[0]
        last = next(x for x in status.menu(0) + status.jobs(0) if x.work == work)
        assert (careers.act(last.name), careers.status(status.name)) == (last, status)
        paid.append(last.replaced)
    return paid


@pytest.mark.parametrize(("years", "periods"), [(44.5, 2), (45, 3), (47, 4), (56.5, 4), (57, 5)])
def test_entitlement_depends_on_the_age_at_which_the_spell_starts(years, periods):
    paid = spell(Act(PART), years, [IDLE] * 6)
    assert paid == [20] * periods + [0] * (6 - periods)


def test_eligibility_takes_a_year_of_work_or_an_entitlement_that_was_left():
    assert spell(Act(IDLE), 30, [FULL, IDLE]) == [0, 0]
    assert spell(Act(IDLE), 30, [FULL, PART, IDLE]) == [0, 0, 20]
    assert spell(Act(PART), 30, [IDLE, FULL, IDLE, IDLE]) == [20, 0, 40, 40]
    assert spell(Act(PART), 30, [IDLE, IDLE, FULL, IDLE]) == [20, 20, 0, 0]


def test_floor_is_the_papers_for_a_couple_with_two_small_children():
    scale = children.NEEDS.scale[:, 1 + 2 * 4]  # The children are 4 and 1.
    assert system.assistance(0, scale, 1.0, RULES) / 6 == pytest.approx([1500, 1638])
    assert system.assistance(np.array([1000, 4000]), 1, 0.5, RULES) == pytest.approx([800, 0])
    assert children.NEEDS.scale[1, [1 + 2 * 14, 1 + 2 * 18]] == pytest.approx([3.28, 2.63])


def test_pension_and_child_care():
    assert system.pension(30, 15, RULES) == 4500
    assert system.child_care(np.array([0, 20, 40]), 1, 1, RULES) / 6 == pytest.approx([0, 273, 564])


def test_lone_mothers_budget_adds_up():
    earnings, accounts = 26 * 20 * np.exp(2.343) / 1.95583, Accounts(P, (0,))
    home, benefits = Home(25, [Member(0, Act(PART), earnings, 0, 0.0, 0)], 1), Benefits(1, 0.6, 0)
    assert 26 * 20 * accounts.wage(25, 0, 0, 0.0, 0) == pytest.approx(earnings)
    taxes = accounts.taxes(home, 1000.0, benefits, 0.0)
    assert taxes == pytest.approx(0.2 * earnings - 900 + 6 * 183)
    assert accounts.assistance(home, benefits) == pytest.approx(3600 * 1.95 - earnings - 900)


def test_joint_leisure_raises_the_taste_for_consumption():
    def needs(his):
        return Accounts(P, (0, 1)).needs(25, 0, [Act(IDLE), Act(his)], 0)

    assert needs(FULL) / needs(RETIRED) == pytest.approx(np.exp(0.064))


def test_experience_is_on_average_that_of_the_hours_worked():
    chances, hours = np.eye(4)[0], np.random.default_rng(0).choice([0, 20, 40], 60)
    for n, worked in enumerate(hours, 1):
        chain = labor.career_chain(4, 17 + n / 2, np.array([worked]))
        chances = chances @ chain.transition[0]
    assert chances @ chain.levels * labor.most_experience(47) == pytest.approx(hours.sum() / 80)


def test_sorting_is_the_log_odds_ratio_of_simulated_spouses():
    draws, ratios = np.random.default_rng(0), []
    years = np.array([[10] * 200_000, draws.choice([12, 13, 18], 200_000, p=[0.7, 0.15, 0.15])])
    for level, slope in ((7.86, 0.64), (9.851, 0.52)):
        spouses = level + slope * (years + 7) + 2.332**0.5 * draws.standard_normal(years.shape) - 7
        low, high = np.mean(spouses >= 12, axis=1)
        ratios.append(np.log(high / (1 - high) * (1 - low) / low))
    assert families.sorting(P) == pytest.approx(np.mean(ratios), abs=0.02)


@pytest.mark.parametrize(("rule", "sd"), [(P.women.wage, 0.108), (P.men.wage, 0.141)])
def test_wage_shocks_have_the_size_that_the_paper_derives(rule, sd):
    moves, lucky = labor.luck_chain(rule).transition, labor.lucky_share(rule)
    changes = lucky * moves[1, 0] + (1 - lucky) * moves[0, 1]
    assert rule.loading * changes**0.5 == pytest.approx(sd, abs=0.001)
