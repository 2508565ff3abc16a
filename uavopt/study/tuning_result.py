"""The result of tuning, and its file."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from uavopt.atomic import write_files
from uavopt.errors import plain, plain_lines
from uavopt.optimizers.stored import Stored
from uavopt.study.comparison_result import Comparison, frame_csv
from uavopt.study.journal import read_stored, undamaged
from uavopt.study.statistics import SIGNIFICANT

_FORMAT = {"format": "uavopt-tuning", "version": 1}
FAILED = 1e9  # the value of a trial in which a run failed


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """Pass this, or its `best_optimizer`, wherever an optimizer goes.

    `trials` has a row a trial; its `value` is the mean change against the defaults on the
    training runs, where −0.02 is 2% better. `held_out` compares "tuned" with "default" on seeds
    and instances that tuning did not see. A trial that failed has the value 1e9, and `errors`
    has the reason, or "", for each trial.
    """

    best_optimizer: Any
    best_params: dict[str, Any]
    trials: pd.DataFrame
    held_out: Comparison
    errors: tuple[str, ...] = ()

    def _save(self, folder: str | Path, name: str) -> None:
        """`name` is how the optimizer is found again: its own name, or its import path."""
        data = _FORMAT | {
            "optimizer": name,
            "best_params": self.best_params,
            "trials": self.trials.to_dict("records"),
            "errors": self.errors,
            "held_out": self.held_out._stored(),
        }
        files = {
            "tuning.json": json.dumps(data, default=repr) + "\n",
            "trials.csv": frame_csv(self.trials),
            "held_out.csv": frame_csv(self.held_out.runs),
        }
        write_files({Path(folder, file): text for file, text in files.items()})

    def __str__(self) -> str:
        pair = self.held_out.pairs().iloc[0]
        params = ", ".join(
            f"{key}={value:.4g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in self.best_params.items()
        )
        medians = self.held_out.summary().pivot(
            index="instance", columns="optimizer", values="median"
        )
        change = ((medians["tuned"] - medians["default"]) / medians["default"].abs()).mean()
        verdict = "These runs show no difference beyond chance, so keep the defaults."
        if pair["p"] < SIGNIFICANT:
            verdict = f"The {'tuned' if pair['effect'] > 0 else 'default'} parameters are better."
        failures = ""
        if n_failed := (self.trials["value"] == FAILED).sum():
            reasons = Counter(filter(None, self.errors)).most_common(3)
            failures = f"{n_failed} of them failed\n"
            failures += "".join(f"  {count} with {reason}\n" for reason, count in reasons)
        held_out = plain(", ".join(medians.index))
        return plain_lines(
            f"Best of {len(self.trials)} trials: {params}\n{failures}"
            f"Held out ({held_out}), tuned against default: the median changes by "
            f"{change:+.2%}; {pair['wins']} wins, {pair['ties']} ties, {pair['losses']} losses; "
            f"Wilcoxon's p = {pair['p']:.3g}\n{verdict}"
        )

    __repr__ = __str__


def load_tuning(path: str | Path, *, trust: str | Iterable[str] = ()) -> Tuning:
    """The result that `tune(out=...)` stored. `path` is its folder or its tuning.json.

    The file may name a listed optimizer or an optimizer's class. A function that makes one runs
    only if you name it too, as in `trust="mine:make"`.

    >>> small = {"stage": "clustering", "n_uavs": 3, "trials": 2, "budget": 99}
    >>> _ = uavopt.tune("paper-uniform", "de", out="tuned", **small)
    >>> len(uavopt.load_tuning("tuned").trials)
    2
    """
    file = Path(path, "tuning.json") if Path(path).is_dir() else Path(path)
    data = read_stored(file, _FORMAT)
    with undamaged(file):
        name, params = data["optimizer"], dict(data["best_params"])
        if not isinstance(name, str):
            raise TypeError("'optimizer' must be a name")
        trusted = name in ([trust] if isinstance(trust, str) else trust)
        trials, held_out = pd.DataFrame(data["trials"]), Comparison(**data["held_out"])
        errors = tuple(map(str, data.get("errors", [""] * len(trials))))
    return Tuning((name if trusted else Stored(name), params), params, trials, held_out, errors)
