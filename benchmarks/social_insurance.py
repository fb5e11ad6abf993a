"""Lives with marriage: the times of a policy and of reforms, the full memory, and a killed sweep.

python benchmarks/social_insurance.py        (the full preset takes most of the time)
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from commands import against_business_cycle, process_cost

import hank_spouse as hs

ONCE = "hs.economy('social-insurance', {'preset': '%s'}).moments()"
# Two neighbouring reforms in each of the sweep's six societies.
REFORMS = """
import tempfile
lists = {'assistance': [0.75, 0.7], 'replacement_rates': [0.2]}
with tempfile.TemporaryDirectory() as out:
    hs.run('optimal-benefits', {'reforms': lists, 'sweep.workers': 1}, out=out)
"""


def killed_sweep(folder: Path, points: int = 6) -> None:
    """A point that was solved again would have its file written again."""
    seeds = ",".join(map(str, range(points)))
    line = [sys.executable, "-m", "hank_spouse", "sweep", "social-insurance", "--out", str(folder)]
    line += ["--set", "society.marriage=false", "--set", "variants=false"]
    line += ["--over", f"panel.seed={seeds}"]

    def saved() -> set[tuple[str, int]]:
        try:
            return {(x.name, x.stat().st_mtime_ns) for x in folder.glob("unfinished-*/[0-9].json")}
        except FileNotFoundError:  # The sweep has just finished.
            return set()

    first = psutil.Popen(line)
    while len(saved()) < points // 2 and first.poll() is None:
        time.sleep(0.02)
    for process in (first, *first.children(recursive=True)):
        process.kill()
    before, second = saved(), subprocess.Popen(line, stdout=subprocess.DEVNULL)
    writes = set(before)
    while second.poll() is None:
        writes |= saved()
        time.sleep(0.02)
    print(f"Killed after {len(before)} of {points} points.", *hs.load(folder).notes)
    print(f"Points written twice: {len(writes) - len(dict(writes))}")


if __name__ == "__main__":
    against_business_cycle("Coarse: solve, simulation and moments", ONCE % "coarse")
    print("Twelve reforms: {:.0f} s, {:.2f} GB".format(*process_cost(REFORMS)))
    print("Full: {:.0f} s, {:.2f} GB".format(*process_cost(ONCE % "full")))
    with tempfile.TemporaryDirectory() as scratch:
        killed_sweep(Path(scratch))
