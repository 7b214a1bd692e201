import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def book():
    """Simulated borrowers with a known PD: features, default flags and true PDs."""
    rng, n = np.random.default_rng(0), 6000
    features = pd.DataFrame(
        {
            "noise": rng.normal(size=n),
            "debt": rng.normal(50_000, 10_000, size=n),
            "late": rng.normal(size=n),
        },
        index=rng.permutation(n) + 100,
    )
    truth = expit(-2 + 1.2 * (features["debt"] - 50_000) / 10_000 + 0.6 * features["late"])
    return features, (rng.random(n) < truth).astype(int), truth
