"""CPU seconds for each bootstrap draw of `estimate bps`, on the authors' PSID file.

HANK_SPOUSE_DATA=FOLDER python benchmarks/bootstrap.py [DRAWS]        (10 draws, the best of 3 runs)

Set OPENBLAS_NUM_THREADS=1, or idle threads count too.
"""

import os
import sys
import time
import timeit
from pathlib import Path
from typing import Any, cast

from hank_spouse.empirical.bps import assumptions
from hank_spouse.empirical.bps_panel import couples
from hank_spouse.empirical.panels import UserPanel
from hank_spouse.empirical.settings import Bps
from hank_spouse.estimation.bps.gmm import Estimator
from hank_spouse.runs.scenario import resolve

AUTHORS: dict[str, Any] = {"layout": "bps2016"}
# The file's columns, with the settings that a user's own file gets.
DEFAULT = AUTHORS | {"trim": 0.0025, "forecast": "levels", "controls.age": True}
DEFAULT |= {
    f"controls.{name}": []
    for name in ("husband_wage", "wife_wage", "household", "traits", "wife_traits")
}
CASES = {
    "default": DEFAULT,
    "separable": DEFAULT | {"separable": True},
    "outside insurance": DEFAULT | {"outside_insurance": True},
    "authors' settings": AUTHORS,
}


def seconds_a_draw(file: Path, changes: dict[str, Any], draws: int) -> float:
    settings = cast(Bps, resolve("bps", changes))
    estimator = Estimator(couples(UserPanel(file, settings), settings), assumptions(settings))
    fit = estimator.fit()
    times = timeit.repeat(
        lambda: list(estimator.bootstrap(fit, draws, settings.seed)),
        timer=time.process_time,
        number=1,
        repeat=3,
    )
    return min(times) / draws


def main() -> None:
    if "HANK_SPOUSE_DATA" not in os.environ:
        sys.exit("Set HANK_SPOUSE_DATA to the folder that holds bps2016_data4estimation.dta.")
    file = Path(os.environ["HANK_SPOUSE_DATA"]) / "bps2016_data4estimation.dta"
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    for name, changes in CASES.items():
        print(f"{name}: {seconds_a_draw(file, changes, draws):.4f} s a draw")


if __name__ == "__main__":
    main()
