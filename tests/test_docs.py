import re
import runpy
from pathlib import Path

import pytest
from builders import gap

import hank_spouse as hs

ROOT = Path(__file__).parent.parent


def execute(page, folder):
    """Run a page's code from a file, because the library reads the source of its blocks."""
    text = (ROOT / page).read_text(encoding="utf-8")
    script = folder / "example.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), "utf-8")
    return runpy.run_path(str(script))


def test_household_page_builds_an_economy_whose_two_solutions_agree(tmp_path):
    names = execute("docs/households.md", tmp_path)
    assert 0 < gap(names["nonlinear"]["couple_assets"], names["linear"]["couple_assets"]) < 0.02


def test_features_page_hands_estates_to_the_newborn_and_has_benefits_reduce_search(tmp_path):
    names = execute("docs/features.md", tmp_path)
    assert names["generous"].outputs["ann_works"] < names["lean"].outputs["ann_works"]
    assert 0 < names["claims"].mean() < 0.3
    outputs = names["mortal"].outputs
    deaths = 0.05 * 0.025 / (0.025 + 0.06)
    estates = 0.8 * outputs["home_bequests"] / (0.01 + deaths)
    assert outputs["home_inheritance"] == pytest.approx(estates, rel=1e-6)


def test_distribution_page_finds_winners_and_losers_from_redistribution(tmp_path):
    names = execute("docs/distribution.md", tmp_path)
    assert 0.5 < names["reform"].winners < 1
    assert 0 < names["long_run"]["total"] < names["reform"].total
    assert names["dearer_money"]["gain"].min() > -1e-9


def test_marriage_page_has_fewer_married_after_divorce_becomes_easier(tmp_path):
    names = execute("docs/marriage.md", tmp_path)
    start, end = (names[x].outputs["people_married"] for x in ("solution", "looser"))
    married = names["path"]["people_married"]
    assert married.is_monotonic_decreasing and end < married[29] < married[0] == pytest.approx(
        start
    )
    assert names["effect"].is_monotonic_increasing and names["effect"].max() < 0


def test_numerical_error_page_finds_the_same_error_by_both_routes(tmp_path):
    names = execute("docs/numerical-error.md", tmp_path)
    by_household = names["steady_error"].loc["home_assets", "ann_skill"]
    assert 0 != by_household == pytest.approx(names["response_error"].loc["assets", "states = 11"])


def test_life_cycle_page_balances_its_budget_with_a_lower_tax(tmp_path):
    names = execute("docs/life-cycles.md", tmp_path)
    assert abs(names["funded"]["surplus"]) < 1e-3
    assert names["gain"]["total"] > 0
    assert 0 < names["means"].loc[60, "ann_works"] < 1
    assert names["cohorts"][0] == pytest.approx(names["gain"]["total"])
    assert names["by_age"].loc[(0, 70), "consumption"] < 0


@pytest.mark.full
def test_readme_example_shows_that_spending_raises_output(tmp_path):
    names = execute("README.md", tmp_path)
    assert names["irf"]["output"][0] > 0
    assert names["recession"]["replacement_rate"][0] > 0 > names["recession"]["output"][0]


@pytest.mark.full
def test_tutorial_reaches_an_equilibrium_of_its_own(tmp_path):
    names = execute("docs/tutorial.md", tmp_path)
    assert names["recession"]["output"].min() < names["milder"]["output"].min() < 0
    assert hs.check(names["couple"])["passed"].all()
    assert 0 < gap(names["nonlinear"]["wage"], names["linear"]["wage"]) < 0.02
    assert names["gains"].loc[:0].min() > 0


@pytest.mark.full
def test_block_page_pays_cheques_in_a_recession(tmp_path):
    names = execute("docs/blocks.md", tmp_path)
    assert names["irf"]["transfer"][6] > 0 > names["irf"]["output"][5]
    assert names["lasting"][12] < 0


@pytest.mark.full
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs(path, tmp_path):
    nbformat, nbclient = (pytest.importorskip(name) for name in ("nbformat", "nbclient"))
    cells = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=900).cells
    assert any(cell.get("outputs") for cell in cells)


def test_estimation_page_has_valid_scenario_files(tmp_path):
    text = (ROOT / "docs/estimation.md").read_text(encoding="utf-8")
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "example.toml").write_text(example, "utf-8")
        assert hs.show(tmp_path / "example.toml") != hs.show("business-cycle")


def test_links_lead_to_files():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


@pytest.mark.full
def test_social_insurance_page_finds_that_men_gain_from_help_with_search(tmp_path):
    names = execute("docs/social-insurance.md", tmp_path)
    today, helped = (names[x].solution.by_age["single_man_works"] for x in ("today", "helped"))
    assert helped.iloc[0] > today.iloc[0]  # All who leave school search. Later, more may also quit.
    assert names["helped"].welfare()["men"] > 0
