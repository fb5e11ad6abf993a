"""A life of four half-years, by enumeration: exact experience, and grids of saving and search."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import hank_spouse as hs
from hank_spouse.economies.social_insurance import (
    blocks,
    careers,
    children,
    families,
    labor,
    parameters,
)
from hank_spouse.economies.social_insurance.accounts import Accounts, Benefits, Home, Member
from hank_spouse.economies.social_insurance.careers import Act

pytestmark = pytest.mark.full
WOMAN, MAN, COUPLE = (0,), (1,), (0, 1)
GRID = np.append(np.linspace(0, 16_000, 81), np.geomspace(16_500, 90_000, 30))
CHANCES = np.linspace(0, 1, 21)
TINY = {
    "society.education": "low",
    "grid.assets": 120,
    "grid.top": 5e5,
    "grid.experience": 7,
    "grid.exact_children": True,
    "system.pension_factor": 400.0,
    "system.asset_limit": 2000.0,
    "women.wage.experience": 2.0,
    "men.wage.stays_high": 0.7,
    "women.wage.turns_high": 0.2,
    "men.married_job_loss": [0.2] * 4,
    "women.single_job_loss": [0.3] * 4,
    "men.risk_aversion": 3.0,
    "women.search.intercept": 0.3,
    "men.search.intercept": 0.3,
    "couples.complementarity": 0.3,
    "hazards": {
        name: [0.3] * 48
        for name in ("marriage_women_low", "marriage_men_low", "divorce_low", "birth_married_low")
    },
}
BENEFITS = Benefits(assistance=1.0, replacement_rate=0.6, parents_premium=0.1)
STUDENT = Act(labor.IDLE, student=True)


@pytest.fixture(scope="module")
def tiny():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(labor, "LEAD", 0.5)
        patch.setattr(labor, "RETIREMENT", 19.0)
        patch.setattr(children, "FERTILE", (17.5, 38.0))
        patch.setattr(parameters, "_BYTES_WITH_BIRTHDAYS", 0)  # That is for a whole life.
        patch.setattr(families, "LAST_WEDDING", 18.5)
        p, short = hs.economy("social-insurance", TINY).parameters, {"life_expectancy": 21.0}
        women = p.women.model_copy(update=short | {"early_retirement": 18.5})
        men = p.men.model_copy(update=short | {"early_retirement": 19.0})
        p = p.model_copy(update={"women": women, "men": men})
        inputs = {"flat_tax": 0.05, "extra_periods": 0, "wage_correlation": 0.6}
        yield blocks.people(p, None).solve(inputs | BENEFITS._asdict()), Enumeration(p)


class Enumeration:
    """Values have axes (member, assets). A member's state is (luck, last option, experience)."""

    def __init__(self, p):
        self.p, self.sexes = p, (p.women, p.men)
        self.value, self.later, self.act = cache(self._value), cache(self._later), cache(self._act)
        self.luck_moves = cache(self._luck_moves)

    def weights(self, kind):
        weight = self.p.couples.weight
        return np.array([weight, 1 - weight] if kind == COUPLE else [1.0])

    def home(self, age, kind, child, states, acts):
        members = []
        for k, (luck, _, years), act in zip(kind, states, acts, strict=True):
            earnings = 26 * act.hours * labor.wage(self.sexes[k].wage, 0, years, luck)
            share = years / labor.most_experience(labor.own_age(k, age))
            members.append(Member(k, act, earnings, 0, share, luck))
        return Home(age, members, child)

    def _luck_moves(self, kind, last, new):
        rules = [self.sexes[k].wage for k in kind]
        rises = np.array(
            [(x.turns_high, x.stays_high)[y] for x, y in zip(rules, last, strict=True)]
        )
        signs = 2 * np.array(new) - 1
        if kind != COUPLE:
            return stats.norm.cdf(signs * stats.norm.ppf(rises))[0]
        shared = 0.6 * signs.prod()
        normal = stats.multivariate_normal(cov=[[1, shared], [shared, 1]], seed=0)
        return normal.cdf(signs * stats.norm.ppf(rises))

    def drawn(self, age, kind, child, states):
        """The mean over births and wage shocks."""
        hazards, total = self.p.hazards, 0
        born = np.interp(age, hazards.age, hazards.birth_single_low) if kind == WOMAN else 0.3
        born *= 0 in kind and age >= 17.5
        for code, chance in {child + 1: 1}.items() if child else {0: 1 - born, 1: born}.items():
            for lucks in itertools.product((0, 1), repeat=len(kind)) if chance else ():
                new = tuple((luck, *x[1:]) for luck, x in zip(lucks, states, strict=True))
                odds = chance * self.luck_moves(kind, tuple(x[0] for x in states), lucks)
                total = total + odds * self.value(age, kind, code, new)
        return total

    def _later(self, age, kind, child, states):
        change, stays = 0.3 * (age in (17.5, 18)), self.drawn(age, kind, child, states)
        if not change:
            return stays
        if kind == COUPLE:
            alone = [self.drawn(age, (k,), child * (k == 0), (states[k],))[0] for k in kind]
            return 0.7 * stays + 0.3 * np.array([np.interp(GRID / 2, GRID, x) for x in alone])
        (k,), (luck, last, years) = kind, states[0]
        # A wife has had a period less in which to work, and a husband has no part-time past.
        like = last._replace(work=labor.FULL) if last.hours else last
        if k == 1 and age == 17.5:
            like = like._replace(uninsured=bool(last.hours))
        if k == 1 and last.replaced:
            like = Act(labor.IDLE)
        # The expected experience is a share of what was possible before the last period.
        before = years - last.hours / 80
        most = labor.most_experience(labor.own_age(1 - k, age - 0.5))
        before = min(before * 1.07 ** (1 - 2 * k), most)
        most = labor.most_experience(labor.own_age(1 - k, age))
        other = (luck, like, min(before + like.hours / 80, most))
        wed = self.drawn(age, COUPLE, child, (states[0], other)[:: 1 - 2 * k])[k]
        return 0.7 * stays + 0.3 * np.interp(GRID * (2.05, 2.05 / 1.05)[k], GRID, wed)

    def _act(self, age, kind, child, states, acts):
        """The members' values if they take these options."""
        accounts, home = Accounts(self.p, kind), self.home(age, kind, child, states, acts)
        cash = (1 + accounts.r) * GRID + sum(x.earnings for x in home.members)
        cash = cash - accounts.taxes(home, GRID, BENEFITS, 0.05)
        claim = accounts.assistance(home, BENEFITS) * (GRID <= 2000)
        spent = np.maximum(cash[:, None] + claim - GRID, 1e-3)
        worth = self.utility(age, kind, child, acts, spent)
        after = tuple(
            (luck, act, years + act.hours / 80)
            for (luck, _, years), act in zip(states, acts, strict=True)
        )
        worth += accounts.beta * self.later(age + 0.5, kind, child, after)[:, None]
        best = np.einsum("k,kij->ij", self.weights(kind), worth).argmax(axis=1)
        return worth[:, np.arange(len(GRID)), best]

    def utility(self, age, kind, child, acts, spent):
        accounts, powers = Accounts(self.p, kind), [1 - self.sexes[k].risk_aversion for k in kind]
        needs = [accounts.needs(age, k, acts[:: 1 - 2 * i], child) for i, k in enumerate(kind)]
        return np.array([(spent / x) ** n / n for x, n in zip(needs, powers, strict=True)])

    def chosen(self, age, kind, child, states, menus):
        """The members' values with their shocks, if they choose from these `menus`."""
        acts = list(itertools.product(*menus))
        own = np.array([self.act(age, kind, child, states, x) for x in acts])
        joint = (self.weights(kind) @ own).reshape(*map(len, menus), -1)
        chance = np.ones(joint.shape)
        for i, k in reversed(list(enumerate(kind))):
            sex = self.sexes[k]
            scale = (sex.single_shock_sd, sex.married_shock_sd)[kind == COUPLE] * 6**0.5 / np.pi
            sharp = self.weights(kind)[i] * scale
            logs = special.log_softmax(joint / sharp, axis=i)
            joint = sharp * special.logsumexp(joint / sharp, axis=i, keepdims=True)
            chance = chance * np.exp(logs)
            own[:, i] -= scale * np.broadcast_to(logs, chance.shape).reshape(len(acts), -1)
        return np.einsum("oa,oka->ka", chance.reshape(len(acts), -1), own)

    def _value(self, age, kind, child, states):
        if age >= Accounts(self.p, kind).old_age:
            return self.old_age(age, kind, child, states)
        menus, plans = [], []
        for k, (_, last, _) in zip(kind, states, strict=True):
            sex = self.sexes[k]
            status = careers.statuses(last, labor.own_age(k, age), sex.early_retirement, 0)[-1]
            jobs = status.jobs(k) * (status.situation != "retired")
            menus.append([status.menu(k), status.menu(k) + jobs])
            finds = np.exp(sex.search.intercept + sex.search.married * (kind == COUPLE))
            loss = (sex.single_job_loss, sex.married_job_loss)[kind == COUPLE][0]
            if status.situation == "searching":
                plans.append([(1.0, CHANCES, (CHANCES / finds) ** 2 / 2)])
            else:
                plans.append([(x, [job], [0.0]) for job, x in enumerate([loss, 1 - loss])])
        combinations, total = list(itertools.product((0, 1), repeat=len(kind))), 0
        worth = [self.chosen(age, kind, child, states, x) for x in itertools.product(*menus)]
        for plan in itertools.product(*plans):
            odds, offers, costs = zip(*plan, strict=True)
            offers, costs = (np.reshape(np.meshgrid(*x), (len(kind), -1)) for x in (offers, costs))
            mix = np.where(np.array(combinations)[:, :, None], offers, 1 - offers).prod(axis=1)
            own = np.einsum("cs,cka->ska", mix, worth) - costs.T[:, :, None]
            best = (self.weights(kind) @ own).argmax(axis=0)
            total = total + np.prod(odds) * own[best, :, np.arange(len(GRID))].T
        return total

    def old_age(self, age, kind, child, states):
        """The sum over each remaining half-year, in each of which wealth pays its annuity."""
        accounts, acts = Accounts(self.p, kind), (Act(labor.RETIRED),) * len(kind)
        lives = [round(2 * (21 - labor.own_age(k, age))) + 1 for k in kind]
        annuity = 1 / np.sum((1 + accounts.r) ** -np.arange(1, lives[0] + 1.0))
        pensions = accounts.pensions(self.home(age, kind, child, states, acts))
        floor = max(3600 * children.NEEDS.scale[len(kind) - 1, child], pensions)
        spent = np.maximum(pensions + annuity * GRID, floor + annuity * np.minimum(GRID, 2000))
        periods = [[np.sum(accounts.beta ** np.arange(n))] for n in lives]
        return periods * self.utility(17.0, kind, child, acts, spent)


@pytest.mark.parametrize(("kind", "age"), [(WOMAN, 17.0), (MAN, 16.5)])
def test_singles_who_may_marry_have_the_values_that_enumeration_gives(tiny, kind, age):
    solution, exact = tiny
    lucky = labor.lucky_share(exact.sexes[kind[0]].wage)
    values = [exact.value(age, kind, 0, ((luck, STUDENT, 0.0),))[0, 0] for luck in (0, 1)]
    found = solution.values.sort_index().loc[(age, blocks.HOUSEHOLDS[kind]), "value"].item()
    assert found == pytest.approx(np.dot([1 - lucky, lucky], values), abs=0.01)


def test_each_spouse_has_the_value_that_enumeration_gives(tiny):
    solution, exact = tiny
    frame = solution.to_frame("couples", 17.5)
    rows = frame.query(
        "wife_option == 'part_time' and husband_option == 'not_employed' and wife_luck == 1 and "
        "husband_luck == 0 and wife_children == 1 and wife_career == husband_career == 1 and "
        "assets_held < 10_000"
    )
    states, acts = ((1, None, 0.5), (0, None, 1.0)), (Act(labor.PART), Act(labor.IDLE))
    for name, values in zip(
        ("wife", "husband"), exact.act(17.5, COUPLE, 1, states, acts), strict=True
    ):
        expected = np.interp(rows["assets_held"], GRID, values)
        assert np.abs(rows[f"{name}_value"] - expected).median() < 0.01
