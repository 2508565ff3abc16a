import numpy as np
import pandas as pd
import pytest
from helpers import LIST_KEYS

from uavopt.inputs.loading import load


@pytest.fixture
def village():
    """300 people within 600 m of 46.5° N, 7.5° E."""
    rng = np.random.default_rng(3)
    lat, lon = 46.5 + rng.uniform(-0.005, 0.005, 10), 7.5 + rng.uniform(-0.007, 0.007, 10)
    return pd.DataFrame({"lat": lat, "lon": lon, "people": 30})


@pytest.fixture
def read(write, village):
    """The village with one list, which is given as a file or as its text."""

    def with_list(content, kind="towers", name="list.csv", settings=None, **options):
        file = write(name, content) if isinstance(content, str) else content
        return load(
            village, {LIST_KEYS[kind]: file} | (settings or {}), preset="emergency", **options
        )

    return with_list


@pytest.fixture
def where():
    """The (lat, lon) of a scenario's facilities of one kind."""

    def degrees(scenario, kind="tower"):
        lon, lat = scenario.projection.to_degrees(*scenario.on_the_ground[kind].xy_m.T)
        return np.column_stack([lat, lon]).round(5).tolist()

    return degrees
