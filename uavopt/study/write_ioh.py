"""Writing a comparison in IOHprofiler's format, for IOHanalyzer and iohinspector.

There is a folder for each optimizer, and a "function" for each instance. The format knows no
constraints, so a point that breaks one has the penalty that a `Function` sees.
"""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from uavopt.optimizers.tracker import penalised

_FORMAT_VERSION = "0.3.22"  # of the ioh package, whose files these are like


def ioh_files(
    runs: pd.DataFrame, traces: pd.DataFrame, settings: Mapping[str, Any]
) -> dict[str, str]:
    """The files' contents by their paths within the folder."""
    files, dimensions = {}, settings.get("dimensions", {})
    spent = runs.set_index(["optimizer", "instance", "run"])["n_evals"]
    for (optimizer, instance), steps in traces.groupby(["optimizer", "instance"], sort=False):
        number = list(settings["instances"]).index(instance) + 1
        dimension = dimensions.get(instance, 1)
        folder = f"{list(settings['optimizers']).index(optimizer) + 1}-{_plain(optimizer)}"
        data, lines, listed = f"data_f{number}/IOHprofiler_f{number}_DIM{dimension}.dat", [], []
        for run, own in steps.groupby("run"):
            y = penalised(own["f"].to_numpy(), own["violation"].to_numpy()).tolist()
            evals, budget = own["n_evals"].tolist(), int(spent[optimizer, instance, run])
            # Readers expect each run to start at evaluation 1 and to end at its last. A run
            # that has no value yet at the first, as k-means has not, starts from infinity.
            points = {1: math.inf} | dict(zip(evals, y, strict=True)) | {budget: y[-1]}
            lines += ["evaluations raw_y", *(f"{at} {value!r}" for at, value in points.items())]
            best = {"evals": evals[-1], "y": y[-1], "x": []}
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
