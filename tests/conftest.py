import pytest
from builders import SMALL
from hypothesis import settings

import hank_spouse as hs

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def small_economy():
    return hs.economy("business-cycle", SMALL)
