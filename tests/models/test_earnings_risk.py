import numpy as np
import pytest

import hank_spouse as hs
from hank_spouse.experiments.published import Paper
from hank_spouse.models.earnings_risk.economy import profiles
from hank_spouse.models.earnings_risk.household import pension

SMALL = {"grid.levels": 3, "grid.slopes": 1, "grid.assets": 40, "panel.households": 2000}


def test_solver_and_simulation_agree_on_skewed_shocks():
    process = hs.earnings_process("benchmark-r")
    rules, drawn = process.states(), process.simulate(40000)["innovation"]
    (before, _), (levels, matrix) = rules["persistent"](40), rules["persistent"](41)
    row = len(before) // 2
    moves = levels - process.persistence * before[row]
    assert drawn.skew() < -1
    for power in (2, 3, 4):
        assert matrix[row] @ moves**power == pytest.approx((drawn**power).mean(), rel=0.01)


@pytest.mark.parametrize("name", ["canonical", "kaplan-violante", "benchmark"])
def test_processes_have_the_benchmarks_mean_earnings(name):
    target = hs.earnings_process().simulate(40000, last_age=35)["earnings"].xs(35, level="age")
    exact = profiles(hs.economy("earnings-risk", {"process": name}).parameters)["earnings"]
    assert exact[35] == pytest.approx(target.mean(), rel=0.03)


def test_pension_follows_its_three_brackets():
    found = pension(np.array([10.0, 100.0, 200.0]), 100.0)
    assert found == pytest.approx([9, 20.7 + 0.32 * 77, 20.7 + 0.32 * 115 + 0.15 * 62])


def test_own_process_equals_the_shipped_one_that_it_spells_out(tmp_path):
    (tmp_path / "mine.toml").write_text(
        "level_sd = 0.387\npersistence = 1.0\ninnovation.sd = 0.1\ntransitory.sd = 0.25\n"
    )
    assert hs.earnings_process(tmp_path / "mine.toml") == hs.earnings_process("kaplan-violante")


def test_choosing_a_process_overrides_what_a_shown_file_spells_out(tmp_path):
    (tmp_path / "all.toml").write_text(hs.show("earnings-risk", {"interest_rate": 0.02}), "utf-8")
    changes = {"process": "canonical", "reading": "C"}
    expected = hs.show("earnings-risk", changes | {"interest_rate": 0.02})
    assert hs.show(tmp_path / "all.toml", changes) == expected


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("earnings.innovation.weight", 1.2), ("earnings.transitory.weight", -0.1),
        ("earnings.innovation.sd", -0.1), ("earnings.level_sd", -1.0), ("government.floor", 0),
    ],
)  # fmt: skip
def test_bad_input_is_refused_by_name(key, value):
    with pytest.raises(hs.InputError, match=f"{key} = "):
        hs.economy("earnings-risk", {key: value})


def test_a_run_reports_the_papers_cost_for_the_canonical_process():
    result = hs.run("earnings-risk", SMALL | {"process": "canonical"})
    assert result.summary["welfare_cost"] == pytest.approx(0.0848, abs=0.005)
    assert result.summary["lifetime_earnings.p90_p10"] == pytest.approx(2.77, rel=0.07)


@pytest.mark.full
def test_value_function_agrees_with_simulated_utility_and_with_finer_grids():
    economy = hs.economy("earnings-risk")
    cost, lived = economy.welfare_cost(), economy.simulated_welfare_cost(400_000)
    finer = {"grid.assets": 160, "grid.density": 4.0, "grid.transitory": 8}
    assert hs.economy("earnings-risk", finer).welfare_cost().tolist() == pytest.approx(
        cost.tolist(), abs=0.001
    )
    assert lived["cost"].tolist() == pytest.approx(cost.tolist(), abs=0.002)
    targets = Paper("earnings_risk").figures("targets")
    assert economy.moments().to_dict() == pytest.approx(targets, rel=0.01)


@pytest.mark.full
def test_printed_parameters_agree_with_a_separate_implementation(tmp_path):
    changes = {"calibration": "published", "variants": False}
    summary = hs.run("earnings-risk-compare", changes, out=tmp_path).summary
    costs = {
        "canonical": (0.087, 0.094), "gaussian+": (0.184, 0.260),
        "benchmark": (0.396, 0.468), "benchmark-r": (0.430, 0.477),
    }  # fmt: skip
    for name, pair in costs.items():
        found = summary[[f"{name}.welfare_cost", f"{name}.welfare_cost.total"]]
        assert found.tolist() == pytest.approx(pair, abs=0.005)
    rows = Paper("earnings_risk").rows
    ratios = [r for t in ("table_IV", "table_V") for r in rows(t, summary) if "p90_p10" in r[0]]
    # The manual reports one miss among these seven: 8.59 against 8.17, just beyond 5%.
    assert len(ratios) == 7
    assert {row.paper for row in ratios if row.verdict == "miss"} <= {8.17}
