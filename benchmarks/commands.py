"""The time of a command or of some code, in a process of its own and with its imports."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

YARDSTICK = ("run", "business-cycle", "--set", "calibration=published")  # On 7 x 7 x 200 points.
REPEATS = 3


def command_seconds(*arguments: str, cache: str = "", checkout: Path | None = None) -> float:
    """Kernels are cached in the folder `cache`, and the package is that of the `checkout`."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "hank_spouse", *arguments, "--out", folder]
        subprocess.run(
            command, stdout=subprocess.DEVNULL, check=True, env=environment, cwd=checkout
        )
        return time.perf_counter() - start


def process_cost(code: str) -> tuple[float, float]:
    """The seconds and peak gigabytes of `code` in a new process, with its imports."""
    peak = "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)"
    script, start = f"import resource, hank_spouse as hs\n{code}\n{peak}", time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", script])
    return time.perf_counter() - start, float(printed.split()[-1])


def against_business_cycle(label: str, code: str) -> None:
    """The better of two runs of each, since the first may fill the disk cache."""
    seconds, gigabytes = min(process_cost(code) for _ in range(2))
    cycle = min(command_seconds(*YARDSTICK) for _ in range(2))
    print(f"{label}: {seconds:.1f} s, {gigabytes:.2f} GB")
    print(f"run business-cycle: {cycle:.1f} s; ratio {seconds / cycle:.2f}")
