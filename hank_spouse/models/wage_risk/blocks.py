"""The rest of the economy: prices are constants, and a tax reform must keep revenue."""

from ...equilibrium.blocks import Series
from ...numerics.library import simple


@simple
def discounting(discount_rate: Series) -> Series:
    couple_beta = 1 / (1 + discount_rate)
    return couple_beta


@simple
def government(
    couple_income_tax_pv: Series, husband_income_pv: Series, wife_income_pv: Series,
    payroll_tax: Series, payroll_counts: Series, required_revenue: Series,
) -> Series:  # fmt: skip
    """The present value of a cohort's taxes (section 5.2). The target is a share of earnings."""
    earnings = husband_income_pv + wife_income_pv
    revenue = couple_income_tax_pv + payroll_counts * payroll_tax * earnings
    budget_gap = (revenue - required_revenue) / earnings
    return revenue, budget_gap
