"""Writing a comparison in IOHprofiler's format, for IOHanalyzer and iohinspector.

There is a folder for each optimizer, and a "function" for each instance. The format knows no
constraints, so a point that breaks one lies above every feasible point of its instance, by a
penalty that grows with its violation. A run that gave no value stays at infinity.
"""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_PENALTY = 1e6  # for each unit of violation
_FORMAT_VERSION = "0.3.22"  # of the ioh package, whose files these are like


def ioh_files(
    runs: pd.DataFrame, traces: pd.DataFrame, settings: Mapping[str, Any]
) -> dict[str, str]:
    """The files' contents by their paths within the folder."""
    files, dimensions = {}, settings.get("dimensions", {})
    worst_feasible = traces["f"].where(traces["violation"] == 0).groupby(traces["instance"]).max()
    raised = np.fmax(traces["f"], traces["instance"].map(worst_feasible).astype(float))
    penalised = np.nextafter(raised + _PENALTY * traces["violation"], math.inf)
    traces = traces.assign(y=traces["f"].where(traces["violation"] == 0, penalised))
    steps = dict(iter(traces.groupby(["optimizer", "instance", "run"])))
    for (optimizer, instance), own_runs in runs.groupby(["optimizer", "instance"], sort=False):
        number = list(settings["instances"]).index(instance) + 1
        dimension = max(dimensions.get(instance, 1), 1)  # points of any length have n_var = -1
        folder = f"{list(settings['optimizers']).index(optimizer) + 1}-{_plain(optimizer)}"
        data, lines, listed = f"data_f{number}/IOHprofiler_f{number}_DIM{dimension}.dat", [], []
        for run, spent in zip(own_runs["run"], own_runs["n_evals"], strict=True):
            own = steps.get((optimizer, instance, run))
            evals, y = [1], [math.inf]
            if own is not None:
                evals, y = own["n_evals"].tolist(), own["y"].tolist()
            budget = settings["budget"] if pd.isna(spent) else int(spent)
            # Readers expect each run to start at evaluation 1 and to end at its last. A run
            # that has no value yet at the first, as k-means has not, starts from infinity.
            points = {1: math.inf} | dict(zip(evals, y, strict=True)) | {budget: y[-1]}
            lines += ["evaluations raw_y", *(f"{at} {value!r}" for at, value in points.items())]
            best = {"evals": evals[-1], "y": min(y[-1], sys.float_info.max), "x": []}  # for JSON
            listed.append({"instance": 1, "evals": budget, "best": best})
        header = {
            "version": _FORMAT_VERSION,
            "suite": "uavopt",
            "function_id": number,
            "function_name": instance,
            "maximization": False,
            "algorithm": {"name": optimizer, "info": f"stage {settings['stage']}"},
            "attributes": ["evaluations", "raw_y"],
            "scenarios": [{"dimension": dimension, "path": data, "runs": listed}],
        }
        files[f"{folder}/IOHprofiler_f{number}_{_plain(instance)}.json"] = json.dumps(
            header, indent=1
        )
        files[f"{folder}/{data}"] = "\n".join(lines) + "\n"
    return files


def _plain(name: str) -> str:
    """A name that is safe in a path."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40]
