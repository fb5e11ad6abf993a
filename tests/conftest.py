import os
from pathlib import Path

import pytest
from builders import SMALL
from hypothesis import settings

import hank_spouse as hs

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Processes of one thread each keep the cores busier than one process of many."""
    if config.getoption("numprocesses"):
        for library in ("NUMBA", "OMP", "OPENBLAS"):
            os.environ[f"{library}_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def small_economy():
    return hs.economy("business-cycle", SMALL)


@pytest.fixture
def data():
    """The folder of real files, which may not be redistributed."""
    if not os.environ.get("HANK_SPOUSE_DATA"):
        pytest.skip("Set HANK_SPOUSE_DATA to the folder of validation data.")
    return Path(os.environ["HANK_SPOUSE_DATA"])
