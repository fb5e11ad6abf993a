"""Each example in blocks/ runs from a copy outside the checkout, and shows what it says."""

import ast
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

FILES = sorted((Path(__file__).parent.parent / "blocks").glob("*.py"))
CLAIMS = {
    "cyclical_benefits": lambda x: x["before"]["output"][12] < x["after"]["output"][12] < 0,
    "sticky_prices": lambda x: (
        (x["tightening"].loc[:6, ["output", "inflation"]] < 0).all().all()
        and x["tightening"]["goods_gap"].abs().max() < 1e-6
    ),
    "part_time": lambda x: (
        np.diff(x["moments"].loc["married_women.employment"]) > 0
        and x["flexible"].moments().filter(like="joint").sum() == pytest.approx(1)
    ),
    "new_household": lambda x: (
        x["checks"]["passed"].all() and x["boom"]["student_studies"].min() < 0
    ),
    "joint_taxation": lambda x: (
        x["after"].outputs["wife_hours"] > x["before"].outputs["wife_hours"]
        and x["gains"].iloc[-1, 0] < 0 < x["gains"].iloc[2, 2]
        and 0 < x["welfare"].winners < 1
    ),
    "asset_test": lambda x: x["by_quintile"].iloc[0, 1] < x["by_quintile"].iloc[0, 0] < 0,
    "widows_pensions": lambda x: (
        x["after"]["couples_assets"] > x["before"]["couples_assets"]
        and x["by_age"].iloc[-1]["women", "ann"] < 0 < x["by_age"].iloc[0]["men", "bob"]
        and x["path"]["surplus"].abs().max() < 1e-7
    ),
    "krusell_smith": lambda x: (
        np.abs(x["response"]["goods_mkt"]).max() < 1e-8 < x["response"]["L"][0]
    ),
}


@pytest.mark.full
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_example_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CLAIMS[path.stem](runpy.run_path(shutil.copy(path, tmp_path), run_name="__main__"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_example_uses_only_the_public_api(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hank_spouse."):
            assert node.module == "hank_spouse.toolkit"
