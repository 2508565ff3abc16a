"""The result of tuning, and its file."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uavopt.atomic import write_files
from uavopt.display import as_html
from uavopt.errors import plain, plain_lines, some
from uavopt.optimizers.stored import Stored
from uavopt.study.comparison_result import Comparison, frame_csv
from uavopt.study.journal import read_stored, undamaged
from uavopt.study.objectives import inferred
from uavopt.study.statistics import SIGNIFICANT
from uavopt.study.verdicts import not_feasible

_FORMAT = {"format": "uavopt-tuning", "version": 1}
FAILED = 1e9  # the value of a trial in which a run failed
_NO_DIFFERENCE = "These runs show no difference beyond chance, so keep the defaults."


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
            "objectives": self.held_out._objectives,
        }
        files = {
            "tuning.json": json.dumps(data, default=repr) + "\n",
            "trials.csv": frame_csv(self.trials),
            "held_out.csv": frame_csv(self.held_out.runs),
        }
        write_files({Path(folder, file): text for file, text in files.items()})

    def verdict(self) -> str:
        """In words: whether the held-out runs show the tuned parameters to be better."""
        pair = self.held_out.pairs().iloc[0]
        found = self.held_out.too_few_runs("test_runs") or _NO_DIFFERENCE
        if pair["p"] < SIGNIFICANT:
            found = f"The {'tuned' if pair['effect'] > 0 else 'default'} parameters are better."
        return "\n".join(filter(None, [not_feasible(self.held_out.runs), found]))

    def _the_search(self) -> str:
        params = ", ".join(
            f"{key}={value:.4g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in self.best_params.items()
        )
        lines = [f"Best of {some(len(self.trials), 'trial')}: {params}"]
        if n_failed := (self.trials["value"] == FAILED).sum():
            reasons = Counter(filter(None, self.errors)).most_common(3)
            lines.append(f"{n_failed} of them failed")
            lines += [f"  {count} with {reason}" for reason, count in reasons]
        return "\n".join(lines)

    def _the_test(self) -> str:
        pair, summary = self.held_out.pairs().iloc[0], self.held_out.summary()
        medians = summary.pivot(index="instance", columns="optimizer", values="median")
        changes = (medians["tuned"] - medians["default"]) / medians["default"].abs()
        changes *= [np.sign(self.held_out.quantity(name).scale) for name in medians.index]
        names = {self.held_out.quantity(name).name for name in medians.index}
        change = ""  # it would mean nothing across quantities, or between infeasible runs
        if len(names) == 1 and (summary["feasible"] > 0.5).all() and np.isfinite(changes).all():
            change = f"the median changes by {changes.mean():+.2%} ({names.pop()}); "
        return (
            f"Held out ({plain(', '.join(medians.index))}), tuned against default: {change}"
            f"{pair['wins']} wins, {pair['ties']} ties, {pair['losses']} losses; "
            f"Wilcoxon's p = {pair['p']:.3g}"
        )

    def __str__(self) -> str:
        return plain_lines("\n".join([self._the_search(), self._the_test(), self.verdict()]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        means = self.held_out._about_the_means(), self.held_out.means()
        return as_html([self._the_search(), *means, self._the_test(), self.verdict()])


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
        settings = data["held_out"]["settings"]
        resampled = [one for one in settings["instances"] if one.endswith(" resampled")]
        objectives = data.get("objectives") or inferred(settings, planned=resampled)
        trials = pd.DataFrame(data["trials"])
        held_out = Comparison(**data["held_out"], objectives=objectives)
        errors = tuple(map(str, data.get("errors", [""] * len(trials))))
    return Tuning((name if trusted else Stored(name), params), params, trials, held_out, errors)
