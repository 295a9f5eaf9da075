import itertools
import os
import tempfile

import numpy as np
import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# Tests run in two processes, but Yosys and nextpnr one at a time.
os.environ.setdefault(
    "OFDM_IM_LOCK", os.path.join(tempfile.gettempdir(), f"ofdm-im-tests-{os.getpid()}.lock")
)


@pytest.fixture(autouse=True)
def repeatable_entropy(monkeypatch):
    """Within a test, generators that are given no seed get 1, 2, 3 and so on."""
    seeds, make = itertools.count(1), np.random.default_rng
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: make(next(seeds) if seed is None else seed)
    )
