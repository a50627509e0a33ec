import numpy as np
import pandas as pd
import pytest

import tailcov


@pytest.fixture
def data():
    """Its tails are light enough for no warning, and its neighbouring columns are correlated."""
    plain = tailcov.simulate(rows=80, cols=120, epsilon=6, seed=2).data
    return plain + 0.7 * np.roll(plain, 1, axis=1)


@pytest.fixture
def frame(data):
    dates = pd.bdate_range("2020-01-01", periods=len(data))
    return pd.DataFrame(data / 100, dates).add_prefix("é")
