"""The shipped scenarios as users run them. Tolerances were fixed before the results were known."""

import pytest

import hank_spouse as hs
from hank_spouse.models.business_cycle.parameters import kind_of, paper

pytestmark = pytest.mark.full


def assert_hits_table_5(moments):
    for name, (_, value) in paper()["table_5"].items():
        tolerance = 0.05 * value if kind_of(name) == "flow" else 0.005
        assert moments[name] == pytest.approx(value, abs=tolerance), name


def test_fitted_parameters_hit_the_papers_model():
    assert_hits_table_5(hs.economy().moments())


def test_calibration_from_the_printed_parameters_hits_the_papers_model(tmp_path):
    hs.calibrate("business-cycle", {"calibration": "published"}, out=tmp_path)
    assert_hits_table_5(hs.economy(tmp_path / "parameters.toml").moments())


def test_smm_matches_all_twelve_elasticities(tmp_path):
    hs.estimate_smm("business-cycle", out=tmp_path)
    irf = hs.economy(tmp_path / "parameters.toml").respond(flows=["EU", "UE", "NE"])
    for name, (target, _) in paper()["elasticities"].items():
        flow, output = irf[name.replace(".elasticity", "")], irf["output"]
        assert flow @ output / (output @ output) == pytest.approx(target, abs=1e-4)


def test_spousal_insurance_cuts_volatility_as_in_the_paper(tmp_path):
    reduction = hs.run("no-spousal-insurance", out=tmp_path).summary["volatility_reduction"]
    assert reduction == pytest.approx(0.42, abs=0.07)


def test_marriage_rate_of_the_1960s_lowers_volatility(tmp_path):
    assert hs.run("marriage-1960s", out=tmp_path).summary["volatility_ratio"] < 1


def test_participation_counterfactual_hits_its_targets(tmp_path):
    moments = hs.run("participation-1960s", out=tmp_path).tables["moments"]["counterfactual"]
    assert moments["married_women.participation"] == pytest.approx(0.40, abs=0.005)
    assert moments["married_women.unemployment_rate"] == pytest.approx(0.035, rel=0.05)


def test_regular_recession_is_milder_than_covid(tmp_path):
    assert 0 < hs.run("covid", out=tmp_path).summary["regular_to_covid_trough"] < 1


def test_pooling_alone_steadies_married_peoples_consumption(tmp_path):
    assert (
        hs.run("insurance-channels", out=tmp_path).tables["channels"].loc["married", "passive"] > 0
    )


def test_walras_law_holds_for_every_shock(tmp_path):
    assert hs.run("shocks", out=tmp_path).summary["walras_error"] < 1e-8


def test_households_earnings_are_steadier_than_their_members(tmp_path):
    summary = hs.run("earnings-growth", out=tmp_path).summary
    assert max(summary["household_to_husband.sd"], summary["household_to_wife.sd"]) < 1
