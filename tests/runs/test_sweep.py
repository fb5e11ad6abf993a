import os
import subprocess
import sys
import time
import warnings

import psutil
import pytest
from builders import SMALL

import hank_spouse as hs
from hank_spouse.economies.social_insurance.parameters import Panel
from hank_spouse.runs.parallel import Sweep


def evaluate(task, xs, out=None, **where):
    """Any settings that other processes can import serve as points."""
    points = [Panel(people=200, seed=x) for x in xs]
    return Sweep(**where).evaluate([{"x": x} for x in xs], points, task, out)


def squares(fatal=None):
    """A local function, which travels to other processes by value."""

    def square(point):
        if point.seed == fatal:
            os._exit(1)
        if point.seed == 2:
            warnings.warn("Short grid", hs.GridWarning, stacklevel=1)
        return {"square": point.seed**2, "inverse": 1 / point.seed}

    return square


def test_failing_and_dying_points_are_recorded_and_the_rest_go_on():
    with pytest.warns(hs.GridWarning, match="Short grid"):
        table, notes = evaluate(squares(fatal=3), range(5), workers=2)
    assert table["square"].dropna().to_dict() == {1: 1, 2: 4, 4: 16}
    assert "x = 0: ZeroDivisionError" in notes[0]
    assert "x = 3: Its process died" in notes[1]


def test_interrupted_sweep_resumes_only_with_the_same_settings_and_repeats_nothing(tmp_path):
    calls = []

    def task(point):
        calls.append(point.seed)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return {"third": point.seed / 3}

    with pytest.raises(KeyboardInterrupt):
        evaluate(task, [1, 2, 3, 4], tmp_path, workers=1)
    with pytest.raises(hs.InputError, match="other settings: it has seed = 4, not 5"):
        evaluate(task, [1, 2, 3, 5], tmp_path, workers=1)
    table, notes = evaluate(task, [1, 2, 3, 4], tmp_path, workers=1)
    assert calls == [1, 2, 3, 3, 4]
    assert list(table["third"]) == [x / 3 for x in (1, 2, 3, 4)]
    assert notes == ["Resumed: 2 of 4 points were finished."]


def chained(out=None, stop=None, **where):
    """Each point adds its number to the totals of the two before it. The third fails."""

    def total(point, earlier):
        if point.seed == stop:
            raise KeyboardInterrupt
        return {"total": point.seed + sum(x["total"] for x in earlier) + 0 / (point.seed - 2)}

    points, after = [{"x": x} for x in range(6)], [range(max(k - 2, 0), k) for k in range(6)]
    scenarios = [Panel(people=200, seed=x) for x in range(6)]
    table, _ = Sweep(**where).evaluate(points, scenarios, total, out, after=after)
    return table["total"].dropna().to_dict()


CHAINED = {0: 0, 1: 1, 3: 4, 4: 8, 5: 17}


@pytest.mark.parametrize("workers", [1, 2])
def test_points_get_the_earlier_results_that_they_wait_for_even_when_resumed(workers, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        chained(tmp_path, stop=4, workers=1)
    assert chained(tmp_path, workers=workers) == chained(workers=workers) == CHAINED


def test_point_cannot_wait_for_itself():
    with pytest.raises(hs.InputError, match="positions of earlier points"):
        Sweep().evaluate([{"x": 0}], [Panel(people=200, seed=0)], squares(), None, after=[[0]])


@pytest.mark.full
def test_points_wait_for_others_on_a_dask_cluster_on_loopback():
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster:
        assert chained(scheduler=cluster.scheduler_address) == CHAINED


@pytest.mark.full
def test_dask_cluster_on_loopback_gives_the_local_table():
    from distributed import LocalCluster

    over, changes = {"married_men.separation_elasticity": [-5, 200]}, SMALL
    options = {"processes": False, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster:
        remote = hs.sweep("business-cycle", over, changes, scheduler=cluster.scheduler_address)
    local = hs.sweep("business-cycle", over, changes, workers=1)
    assert remote.summary["failed"] == 1
    assert remote.tables["sweep"].iloc[0].to_dict() == pytest.approx(
        local.tables["sweep"].iloc[0].to_dict(), rel=1e-6, abs=1e-9
    )


@pytest.mark.full
def test_killed_command_resumes(tmp_path):
    line = [sys.executable, "-m", "hank_spouse", "sweep", "business-cycle", "--out", tmp_path]
    line += [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]
    line += ["--over", "couples.beta=0.984,0.985,0.986,0.987,0.988"]
    saved, first = tmp_path / "unfinished-sweep", psutil.Popen(line)
    while not any(saved.glob("[0-9].json")) and first.poll() is None:
        time.sleep(0.02)
    for process in (first, *first.children(recursive=True)):
        process.kill()
    done = len(list(saved.glob("[0-9].json")))
    subprocess.run(line, check=True, capture_output=True)
    result = hs.load(tmp_path)
    assert f"Resumed: {done} of 5 points were finished." in result.notes
    assert result.tables["sweep"]["couples.assets"].is_monotonic_increasing
    assert not saved.exists()
