"""Germany's taxes and benefits in 2000 (section 2.6 and appendices B and C of the paper).

Amounts are euros a half-year, unless a function says otherwise.
"""

import numpy as np
from numba import njit, vectorize

from hank_spouse.toolkit import Array

from .parameters import System

Amount = float | Array  # One number for everybody, or an array that broadcasts over households.
MARK = 1.95583  # Deutsche Mark to the euro.
MONTHS, WEEKS, FULL_TIME = 6, 26, 40.0
_EMPLOYEE_ALLOWANCE, _SAVER_ALLOWANCE = 2000 / MARK / 2, 3000 / MARK / 2


@vectorize(cache=True)
def tariff(marks: float) -> float:
    """A year's tax on a single's taxable income, both in Deutsche Mark."""
    y, z = (marks - 13_446) * 1e-4, (marks - 17_442) * 1e-4
    lower = 0.0 if marks < 13_500 else (262.76 * y + 2290) * y
    upper = (133.74 * z + 2500) * z + 957 if marks < 114_696 else 0.51 * marks - 20_575
    return lower if marks < 17_496 else upper


@njit(cache=True, nogil=True)
def _on_grid(earned: Array, other: Array, unearned: Array, flat: Array, rate: float) -> Array:
    """The last step of `income_tax`, for each household at each point of a grid, in one pass."""
    taxes = np.empty((len(earned), len(unearned)))
    for k in range(len(earned)):
        marks, fixed = earned[k], other[k]
        for i in range(len(unearned)):
            taxes[k, i] = rate * tariff(marks + unearned[i]) + fixed + flat[i]
    return taxes


def contributions(earnings: Amount, rules: System) -> Amount:
    return rules.contribution_rate * np.minimum(earnings, MONTHS * rules.contribution_cap)


def taxable_earnings(earnings: Amount, rules: System) -> Amount:
    return np.maximum(earnings - _EMPLOYEE_ALLOWANCE - contributions(earnings, rules), 0)


def income_tax(
    taxable: Amount,
    interest: Amount,
    adults: int,
    rules: System,
    flat_tax: float = 0.0,
    other: Amount = 0.0,
) -> Amount:
    """Income tax with its surcharge. A couple pays twice the tax on half of its income.

    The result includes any `other` taxes, and the `flat_tax` on interest less income tax.
    """
    factor = 2 * MARK / adults  # From a household's half-year to a spouse's year in marks.
    unearned = factor * np.maximum(interest - adults * _SAVER_ALLOWANCE, 0)
    rate = (1 - flat_tax) * (1 + rules.solidarity) / factor
    earned, flat = factor * taxable, flat_tax * interest
    if np.ndim(interest) == 1 and np.shape(other)[2:] == (1,):
        rows = np.array(np.broadcast_arrays(earned, other))
        taxes = _on_grid(rows[0].ravel(), rows[1].ravel(), unearned, np.asarray(flat), rate)
        return taxes.reshape(*rows.shape[1:3], -1)
    return rate * tariff(earned + unearned) + other + flat


def entitlement(age: float) -> int:
    """The half-years of unemployment insurance, by the age at which a spell starts."""
    return 2 + (age >= 45) + (age >= 47) + (age >= 57)


def unemployment_insurance(earnings: Amount, rate: Amount, rules: System) -> Amount:
    """A share of what a single would keep of `earnings`, at today's wage and the last hours."""
    tax = income_tax(taxable_earnings(earnings, rules), 0.0, 1, rules)
    net = earnings - contributions(earnings, rules) - tax
    return np.minimum(rate * net, MONTHS * rules.benefit_cap)


def equivalence_scale(married: bool, young: Amount, middle: Amount, old: Amount) -> Amount:
    """Eq. 35, from the numbers of children aged 0 to 6, 7 to 13 and 14 to 17."""
    lone_parent = 0.05 * young + 0.4 * (young + middle + old > 0)
    return 1 + 0.5 * young + 0.65 * middle + 0.9 * old + (0.73 if married else lone_parent)


def assistance(income: Amount, scale: Amount, generosity: float, rules: System) -> Amount:
    """Eq. 15, for those who pass the asset test: it tops gross `income` up to the floor."""
    return np.maximum(generosity * MONTHS * rules.floor * scale - income, 0)


def pension(experience: Amount, wage: Amount, rules: System) -> Amount:
    """Eq. 33, which is annual. `wage` is the mean over a career."""
    return rules.pension_factor * experience * wage / 2


def child_care(hours: Amount, infants: Amount, toddlers: Amount, rules: System) -> Amount:
    """The cost of child care for the weekly `hours` in which no parent is at home."""
    part, full = (
        MONTHS * (infants * first + toddlers * second)
        for first, second in zip(rules.infant_care, rules.toddler_care, strict=True)
    )
    return np.where(hours >= FULL_TIME, full, part * (hours > 0))
