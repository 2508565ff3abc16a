"""Running trials here, in local processes, or on a Dask cluster. The rows are the same."""

import io
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack
from functools import partial
from typing import Any
from uuid import uuid4

from uavopt.errors import InputError, whole
from uavopt.optimizers.copies import GLOBAL_GENERATORS
from uavopt.study.checkpoint import Checkpoint
from uavopt.study.child import run_in_child
from uavopt.study.trials import Trial

Reply = tuple[int, dict[str, Any] | str]  # a trial's index, and its row or why there is none


def run_trials(
    trials: Sequence[Trial], jobs: int = 1, scheduler: Any = None, study: str = ""
) -> Iterator[dict[str, Any]]:
    """Each trial's row, as it finishes. `scheduler` is a Dask address or client.

    Calls that name the same `study` share their processes, and so the code that those have loaded.
    """
    if whole("jobs", jobs, 1) == 1 and scheduler is None:
        return _here(trials)
    try:
        parcels = [_packed(trial) for trial in trials]
    except Exception as error:
        raise InputError(f"a run cannot be sent to a worker ({error}); use one job") from error
    run = partial(run_in_child, study=study or uuid4().hex)
    replies = (
        _locally(run, parcels, jobs) if scheduler is None else _on_dask(run, parcels, scheduler)
    )
    return (
        trials[index].failed(f"WorkerError: {reply}") if isinstance(reply, str) else reply
        for index, reply in replies
    )


def _here(trials: Sequence[Trial]) -> Iterator[dict[str, Any]]:
    """Every trial starts from its Problem as it was before the first."""
    given = {id(trial.problem_as_given): trial.problem_as_given for trial in trials}
    checkpoints = {key: Checkpoint(problem) for key, problem in given.items()}
    for trial in trials:
        with checkpoints[id(trial.problem_as_given)].restored():
            row = trial()
        yield row


def _in_a_worker(trial: Trial) -> dict[str, Any]:
    """A worker gets a new copy of the Problem for each trial, but keeps the modules that it has."""
    return next(_here([trial]))


def _packed(trial: Trial) -> bytes:
    """With cloudpickle, which carries classes that exist only in a notebook."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # `random.uniform` is a method: it must meet the worker's generator, not a copy of ours.
            name = GLOBAL_GENERATORS.get(id(value))
            return (pkgutil.resolve_name, (name,)) if name else super().reducer_override(value)

    file = io.BytesIO()
    Packer(file).dump(partial(_in_a_worker, trial))
    return file.getvalue()


def _locally(run: Callable[..., Any], parcels: list[bytes], jobs: int) -> Iterator[Reply]:
    busy: set[Any] = set()
    threads = futures.ThreadPoolExecutor(jobs)
    try:
        index_of = {threads.submit(run, one, busy=busy): i for i, one in enumerate(parcels)}
        for future in futures.as_completed(index_of):
            yield index_of[future], future.result()
    finally:  # on Ctrl-C or an error, nothing goes on running
        threads.shutdown(wait=False, cancel_futures=True)
        for child in list(busy):
            child.kill()


def _on_dask(run: Callable[..., Any], parcels: list[bytes], scheduler: Any) -> Iterator[Reply]:
    try:
        from distributed import Client, KilledWorker, as_completed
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
        sent = client.map(run, parcels, pure=False, retries=1)
        stack.callback(client.cancel, sent)
        index_of = {future.key: index for index, future in enumerate(sent)}
        for future in as_completed(sent, loop=client.loop):
            try:
                reply = future.result()
            except KilledWorker:
                reply = "every Dask worker that ran it died"
            except (futures.CancelledError, OSError) as error:
                raise InputError(f"the Dask scheduler was lost ({error}); resume later") from error
            yield index_of[future.key], reply
