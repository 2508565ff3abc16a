"""A plan for each value of one setting."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from uavopt.model import Scenario
from uavopt.study.trials import plan


def sweep(key: str, scenarios: Iterable[tuple[Any, Scenario]], **options: Any) -> pd.DataFrame:
    """See `uavopt.sweep`."""
    rows = []
    for value, scenario in scenarios:
        found = plan(scenario, **options)
        figures = {
            "uavs": found.n_uavs,
            "served": found.n_served,
            "peak_w": found.power_w.max(initial=0),
            "total_w": found.power_w.sum(),
        }
        figures = figures if found.usable else dict.fromkeys(figures, np.nan)
        rows.append(
            {key: value, "status": found.status, "lower_bound": found.lower_bound, **figures}
        )
    return pd.DataFrame(rows)
