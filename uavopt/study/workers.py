"""Running trials here, in local processes, or on a Dask cluster. The rows are the same."""

from __future__ import annotations

import io
import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from uavopt.errors import InputError, whole
from uavopt.optimizers.pymoo_adapter import GLOBAL_GENERATORS
from uavopt.study.child import run_in_child, run_parcel
from uavopt.study.trials import Trial


def run_trials(
    trials: Sequence[Trial], jobs: int = 1, scheduler: Any = None
) -> Iterator[dict[str, Any]]:
    """Each trial's row, as it finishes. `scheduler` is a Dask address or client."""
    if whole("jobs", jobs, 1) == 1 and scheduler is None:
        return (trial() for trial in trials)
    try:
        parcels = [_packed(trial) for trial in trials]
    except Exception as error:
        raise InputError(f"a run cannot be sent to a worker ({error}); use one job") from error
    if scheduler is not None:
        return _on_dask(parcels, scheduler)
    from joblib import Parallel, delayed

    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    return parallel(delayed(run_parcel)(parcel) for parcel in parcels)


def _packed(trial: Trial) -> bytes:
    """With cloudpickle, which carries classes that exist only in a notebook."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # `random.uniform` is a method: it must meet the worker's generator, not a copy of ours.
            name = GLOBAL_GENERATORS.get(id(value))
            return (pkgutil.resolve_name, (name,)) if name else super().reducer_override(value)

    file = io.BytesIO()
    Packer(file).dump(trial)
    return file.getvalue()


def _on_dask(parcels: list[bytes], scheduler: Any) -> Iterator[dict[str, Any]]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask; install uavopt with its extra 'dask'") from error
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {scheduler}; check --scheduler"
                ) from error
        futures = client.map(run_in_child, parcels, pure=False, retries=1)
        stack.callback(client.cancel, futures)
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
