"""The shipped scenarios as users run them. Tolerances were fixed before the results were known."""

import pytest
from builders import gap

import hank_spouse as hs
from hank_spouse.economies.business_cycle.parameters import kind_of, paper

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


def test_inferred_inputs_give_the_papers_couples_without_a_refit():
    moments = hs.economy("business-cycle", {"calibration": "inferred"}).moments()
    assert moments["added_worker_effect"] == pytest.approx(0.0472, abs=0.001)
    assert moments["married_women.employment"] == pytest.approx(0.7048, abs=0.003)
    # The paper's 74.47% is missed. Its own algorithm gives 72.91% on 1,600 asset points, by
    # benchmarks/paper_algorithm.py.
    assert moments["single_women.employment"] == pytest.approx(0.7291, abs=0.001)


def test_published_set_keeps_its_fall_in_volatility():
    summary = hs.run("no-spousal-insurance", {"calibration": "published"}).summary
    # Where the refit of the split spouses stops, within its tolerance, moves this by up to 5e-4.
    assert summary["volatility_reduction"] == pytest.approx(0.33103, abs=1e-4)


def test_main_job_is_smooth_and_has_converged_and_has_the_peaks_of_figure_9(tmp_path):
    result = hs.run("no-spousal-insurance", out=tmp_path)
    assert result.comparison["verdict"].filter(like="peak_ratio").tolist() == ["match"] * 4
    irf, grid = result.tables["irf"], hs.economy().parameters.grid
    for _, responses in irf.groupby(level="economy"):
        turns = (responses[:60].diff() > 0).astype(int).diff().abs().sum()
        assert turns.tolist() == [1] * len(irf.columns)  # Down to the trough, and back up.
    for finer in ({"assets": 2 * grid.assets}, {"productivity": (3 * grid.productivity + 1) // 2}):
        other = hs.run("no-spousal-insurance", {"grid": finer})
        assert abs((other.summary - result.summary)["volatility_reduction"]) < 0.01
        for name in irf.index.levels[0]:
            assert gap(irf["output"][name], other.tables["irf"]["output"][name]) < 0.03


def test_marriage_rate_of_the_1960s_lowers_volatility_as_in_figure_10(tmp_path):
    summary = hs.run("marriage-1960s", out=tmp_path).summary
    assert summary["consumption_volatility_ratio"] == pytest.approx(0.62, abs=0.1)


def test_participation_counterfactual_hits_its_targets(tmp_path):
    moments = hs.run("participation-1960s", out=tmp_path).tables["moments"]["counterfactual"]
    assert moments["married_women.participation"] == pytest.approx(0.40, abs=0.005)
    assert moments["married_women.unemployment_rate"] == pytest.approx(0.035, rel=0.05)


def test_covid_has_the_troughs_of_figure_13(tmp_path):
    troughs = hs.run("covid", out=tmp_path).summary[["covid.trough", "regular.trough"]]
    assert troughs.tolist() == pytest.approx([-0.01609, -0.01201], rel=0.05)


def test_pooling_alone_steadies_married_peoples_consumption(tmp_path):
    result = hs.run("insurance-channels", {"calibration": "inferred"}, out=tmp_path)
    assert result.tables["channels"].loc["married", "passive"] > 0


def test_walras_law_holds_for_every_shock(tmp_path):
    assert hs.run("shocks", out=tmp_path).summary["walras_error"] < 1e-8


def test_households_earnings_are_steadier_than_their_members(tmp_path):
    summary = hs.run("earnings-growth", out=tmp_path).summary
    assert max(summary["household_to_husband.sd"], summary["household_to_wife.sd"]) < 1
