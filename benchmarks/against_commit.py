"""A command's time in this checkout and at an earlier commit, as ratios within one run.

    python benchmarks/against_commit.py COMMIT run business-cycle

Each side runs with an empty cache of kernels, and then again. With `--warm` before the commit,
the kernels are first compiled on a tiny problem, and the command runs once.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from commands import YARDSTICK, command_seconds

HERE = Path(__file__).resolve().parent.parent
TINY = (*YARDSTICK, "--set", "grid.assets=60", "--set", "grid.productivity=3")


def export(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    (folder / "calibration").rename(folder / "hank_spouse" / "calibration")
    return folder


def main(commit: str, *command: str, warm: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sides = {commit: export(commit, Path(scratch) / "earlier"), "this checkout": HERE}
        first, later = (
            [
                command_seconds(*x, cache=f"{scratch}/cache", checkout=path)
                for path in sides.values()
            ]
            for x in (TINY if warm else command, command)
        )
    for name, cold, seconds in zip(sides, first, later, strict=True):
        print(f"{name}: {seconds:.1f} s" + f", and {cold - seconds:.1f} s to compile" * (not warm))
    print(f"This checkout is {later[0] / later[1]:.2f} times as fast.")


if __name__ == "__main__":
    if len(arguments := [x for x in sys.argv[1:] if x != "--warm"]) < 3:
        sys.exit(__doc__)
    main(*arguments, warm="--warm" in sys.argv)
