"""A population solved by grid search in plain NumPy, as docs/marriage.md describes it.

A *row* is a skill and an option, and a *place* is a skill and an access state. A couple's are the
pairs of its members', with the wife's varying slowest. Kinds are women, men and couples, in turn.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

import hank_spouse as hs

SKILLS = np.array([0.5, 1.5])
MOVES = np.array([[0.8, 0.2], [0.3, 0.7]]), np.array([[0.9, 0.1], [0.2, 0.8]])
OFFERS = np.array([[0.9, 0.1], [0.5, 0.5]])  # From work or home, to an offer or none.
PAY, EFFORT, SCALE, BETA, R = (0.7, 1.1), (0.8, 0.4), 0.25, 0.85, 0.1
SKILL, OPTION = np.repeat(SKILLS, 2), np.tile(["work", "home"], 2)


def income(sex, option, skill, age):
    return np.where(option == "work", PAY[sex] * skill * (1 - 0.15 * age), 0.25)


def joy(sex, option):
    return 0.5 - EFFORT[sex] * (option == "work")


def marriage(sex, option, skill):
    return 0.3 + 0.05 * skill if sex == 0 else 0.15 + 0.15 * (option == "work")


def survival(sex, skill, married):
    return (0.97, 0.88)[sex] + 0.02 * married * skill


def divorce(bob_option, ann_skill):
    return 0.1 + 0.1 * (bob_option == "home") + 0.05 * ann_skill


def bequest(assets):
    return 0.8 * np.log(1 + assets)


@dataclass(frozen=True)
class Model:
    """`ages` is None for the infinite horizon."""

    ages: int | None
    weight: float = 0.3
    division: float = 0.35
    pooling: float = 0.9
    sorting: float = 2.0
    top: float = 8.0

    def affinity(self, ann_skill, bob_skill, ann_option, bob_option):
        return self.sorting * (ann_skill * bob_skill + 0.3 * (ann_option == bob_option))

    def block(self, points):
        """The same model, declared as a `Population`."""

        def person(name, sex):
            return hs.Person(
                name=name,
                options=["work", "home"],
                states={"skill": hs.Chain(SKILLS, MOVES[sex])},
                access={"offer": ["work", "home"], "none": ["home"]},
                transition=lambda: OFFERS,
                income=(lambda option, skill, age: income(sex, option, skill, age))
                if self.ages
                else (lambda option, skill: income(sex, option, skill, 0)),
                utility=lambda option: joy(sex, option),
                taste_scale=SCALE,
            )

        def kind(name, members, **more):
            grid = hs.asset_grid(0, 3 * self.top, points)
            if self.ages:
                return hs.LifeCycle(name, members, range(self.ages), grid, beta=BETA, r=R, **more)
            return hs.Household(name, members, grid, beta=BETA, r=R, **more)

        ann, bob = person("ann", 0), person("bob", 1)
        return hs.Population(
            "us",
            [kind("women", [ann]), kind("men", [bob])],
            kind("couples", [ann, bob], weight=self.weight),
            marriage={
                "women": lambda option, skill: marriage(0, option, skill),
                "men": lambda option, skill: marriage(1, option, skill),
            },
            survival={
                "women": lambda skill, married: survival(0, skill, married),
                "men": lambda skill, married: survival(1, skill, married),
            },
            divorce=divorce,
            affinity=self.affinity,
            pooling=self.pooling,
            division=self.division,
            bequest=bequest,
            initial_married=0.2 if self.ages else 0.0,
        )


def figures(solution, ages):
    """Those of a `Population`'s solution that `Search.figures` has, by age."""
    values = solution.values["value"].to_numpy().reshape(ages or 1, 4)
    table = solution.by_age if ages else pd.DataFrame([solution.outputs])
    return table.assign(**dict(zip(VALUES, values.T, strict=True)))[VALUES + MEANS]


VALUES = ["woman", "man", "wife", "husband"]
MEANS = [f"{kind}_{x}" for x in ("assets", "consumption") for kind in ("women", "men", "couples")]
MEANS += ["us_married"]


def _lottery(levels, grid):
    place = np.interp(levels, grid, np.arange(len(grid)))
    low = np.minimum(place.astype(int), len(grid) - 2)
    entries = np.tile(np.arange(len(levels)), 2), np.append(low, low + 1)
    return sparse.csr_array((np.append(low + 1 - place, place - low), entries))


class Search:
    """With `foresight=False`, singles act as if they would never marry."""

    def __init__(self, model, points, foresight=True):
        self.model, self.foresight, self._spending = model, foresight, {}
        self.grid = grid = model.top * np.linspace(0, 1, points) ** 2
        draws = [np.kron(MOVES[k], OFFERS) for k in (0, 1)]
        self.draws = [*draws, np.kron(*draws)]  # From row to place.
        allowed = np.kron(np.eye(2), [[1, 1], [0, 1]])
        self.allowed = [allowed, allowed, np.kron(allowed, allowed)]
        born = [np.kron(np.linalg.matrix_power(x, 200)[0], OFFERS[0]) for x in MOVES]
        self.born = [np.outer(x, grid == 0) for x in (*born, np.kron(*born))]

        self.her, self.him = her, him = np.divmod(np.arange(16), 4)
        self.own = np.eye(4)[her], np.eye(4)[him]  # From a couple's row to each spouse's.
        self.lives = [survival(k, SKILL, False)[:, None] for k in (0, 1)]
        self.spouse_lives = [survival(k, SKILL[x], True)[:, None] for k, x in enumerate((her, him))]
        self.divorce = divorce(OPTION[him], SKILL[her])[:, None]
        self.wants = [marriage(k, OPTION, SKILL)[:, None] * self.lives[k] for k in (0, 1)]
        self.odds = np.exp(model.affinity(SKILL[her], SKILL[him], OPTION[her], OPTION[him]))

        def onto(levels):
            lottery = _lottery(levels, grid)
            lottery.resize((len(levels), points))
            return lottery

        self.halves = [onto(x * grid) for x in (model.division, 1 - model.division)]
        self.pooled = onto(model.pooling * np.add.outer(grid, grid).ravel())

    def market(self, closing):
        """Weddings by (her row, his row); each sex's assets by row, and its chance to marry."""
        wanting = [self.wants[k] * closing[k] + 1e-200 for k in (0, 1)]
        count = 2 / (1 / wanting[0].sum() + 1 / wanting[1].sum())
        margins, pairs = [count * x.sum(1) / x.sum() for x in wanting], self.odds.reshape(4, 4)
        for _ in range(100):
            pairs = pairs * (margins[0] / pairs.sum(1))[:, None]
            pairs = pairs * margins[1] / pairs.sum(0)
        chances = [self.wants[k] * count / wanting[k].sum() for k in (0, 1)]
        return pairs, [x / x.sum(1, keepdims=True) for x in wanting], chances

    def expected(self, values, closing):
        """Each member's value of ending a period, by (member, row, saving)."""
        *alone, wed = [draw @ x for draw, x in zip(self.draws, values, strict=True)]
        (pairs, assets, chances), n = self.market(closing), len(self.grid)
        singles, spouses, left = [], [], bequest(self.grid)
        for k in (0, 1):
            joined = (self.pooled @ wed[k].T).reshape(n, n, 4, 4)
            if k == 0:
                married = np.einsum("ijwm,wm,mj->wi", joined, pairs, assets[1], optimize=True)
            else:
                married = np.einsum("ijwm,wm,wi->mj", joined, pairs, assets[0], optimize=True)
            married /= pairs.sum(1 - k)[:, None]
            gain = self.foresight * chances[k] * (married - alone[k][0])
            singles.append([self.lives[k] * alone[k][0] + (1 - self.lives[k]) * left + gain])

            me, other, single = *self.spouse_lives[:: 1 - 2 * k], self.own[k] @ alone[k][0]
            both = (1 - self.divorce) * wed[k] + self.divorce * (single @ self.halves[k].T)
            spouses.append(me * other * both + (1 - other) * (me * single + (1 - me) * left))
        return [np.array(x) for x in (*singles, spouses)]

    def spending(self, kind, age):
        """Cash by (row, assets), and the utility of consumption by (row, assets, saving)."""
        if (kind, age) not in self._spending:
            each = [income(k, OPTION, SKILL, age) for k in (0, 1)]
            cash = [*each, np.add.outer(*each).ravel()][kind][:, None] + (1 + R) * self.grid
            spent = np.maximum(cash[..., None] - self.grid, 1e-200)
            self._spending[kind, age] = cash, np.log(spent)
        return self._spending[kind, age]

    def choose(self, kind, age, expected):
        """Own values by (member, place, assets), chances by (place, row, assets), and saving."""
        weights, joys = np.ones(1), [joy(kind % 2, OPTION)]
        if kind == 2:
            weights = np.array([self.model.weight, 1 - self.model.weight])
            joys = [joy(0, OPTION[self.her]), joy(1, OPTION[self.him])]
        cash, utility = self.spending(kind, age)
        saving = (utility + BETA * np.tensordot(weights, expected, 1)[:, None]).argmax(2)
        own = np.log(cash - self.grid[saving]) + np.array(joys)[..., None]
        own += BETA * np.take_along_axis(expected, saving[None], 2)
        odds = self.allowed[kind][..., None] * np.exp(np.tensordot(weights, own, 1) / SCALE)
        chances = odds / odds.sum(1, keepdims=True)
        shocks = -SCALE * np.sum(chances * np.log(chances + 1e-300), axis=1)
        return np.einsum("pra,mra->mpa", chances, own) + shocks, chances, saving

    def decide(self, age, expected):
        return [self.choose(kind, age, x) for kind, x in enumerate(expected)]

    def close(self, opening, decisions):
        """From masses by (place, assets) to masses by (row, saving)."""
        closing = []
        for mass, (_, chances, saving) in zip(opening, decisions, strict=True):
            chosen = zip(saving, np.einsum("pa,pra->ra", mass, chances), strict=True)
            closing.append(np.array([np.bincount(*x, len(self.grid)) for x in chosen]))
        return closing

    def carry(self, closing):
        """The next period's masses by (place, assets), without any newborn."""
        (pairs, assets, chances), couples = self.market(closing), closing[2]
        both, after = self.spouse_lives[0] * self.spouse_lives[1] * couples, []
        for k in (0, 1):
            me, other = self.spouse_lives[:: 1 - 2 * k]
            left = me * (1 - other) * couples + (self.divorce * both) @ self.halves[k]
            after.append((self.lives[k] - chances[k]) * closing[k] + self.own[k].T @ left)
        new = np.einsum("wm,wi,mj->wmij", pairs, *assets, optimize=True).reshape(16, -1)
        after.append((1 - self.divorce) * both + new @ self.pooled)
        return [draw.T @ x for draw, x in zip(self.draws, after, strict=True)]

    def _for_ever(self):
        opening, values = [x / 4 for x in self.born], [0 * x[None] for x in self.born]
        values[2], closing = np.tile(values[2], (2, 1, 1)), opening
        for _ in range(70):  # Values contract at 0.82, and masses faster.
            decisions = self.decide(0, self.expected(values, closing))
            values, closing = [x[0] for x in decisions], self.close(opening, decisions)
            for _ in range(2):
                opening = self.carry(closing)
                for k in (0, 1):
                    opening[k] += (0.5 - opening[k].sum() - opening[2].sum()) * self.born[k]
                closing = self.close(opening, decisions)
        return [(opening, decisions, closing)]

    def _life(self):
        ages, left = self.model.ages, bequest(self.grid)
        pools = [self.born] * ages
        for _ in range(5):  # Each round cuts the error in the pool by a factor of about 20.
            last = [np.tile(left, (1 + k // 2, len(x), 1)) for k, x in enumerate(self.born)]
            decisions = [self.decide(ages - 1, last)]
            for age in reversed(range(ages - 1)):
                values = [x[0] for x in decisions[0]]
                decisions.insert(0, self.decide(age, self.expected(values, pools[age])))
            opening, life = [x * y for x, y in zip((0.4, 0.4, 0.1), self.born, strict=True)], []
            for choices in decisions:
                life.append((opening, choices, closing := self.close(opening, choices)))
                opening = self.carry(closing)
            pools = [closing for *_, closing in life]
        return life

    @cached_property
    def figures(self):
        """`VALUES` and `MEANS` by age."""
        rows = []
        for age, (opening, decisions, closing) in enumerate(
            self._life() if self.model.ages else self._for_ever()
        ):
            values, assets, consumption = [], [], []
            for kind, (own, chances, saving) in enumerate(decisions):
                shares = opening[kind] / opening[kind].sum()
                spent = self.spending(kind, age)[0] - self.grid[saving]
                values += np.sum(own * shares, axis=(1, 2)).tolist()
                assets.append(closing[kind].sum(0) @ self.grid / closing[kind].sum())
                consumption.append(np.einsum("pa,pra,ra->", shares, chances, spent))
            women, men, couples = (x.sum() for x in opening)
            rows.append([*values, *assets, *consumption, 2 * couples / (women + men + 2 * couples)])
        return pd.DataFrame(rows, columns=VALUES + MEANS)
