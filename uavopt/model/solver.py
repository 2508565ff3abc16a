"""HiGHS, set up so that the time limit and Ctrl-C reach into a solve."""

from typing import Any

from uavopt.lazy_imports import highspy
from uavopt.run import Run


def new_highs(run: Run) -> Any:
    """A silent solver that gives up once `run` is over.

    Python handles a signal only while it runs, which within a solve is in these callbacks.
    """

    def give_up_if_over(event: Any) -> None:
        if run.over():
            event.data_in.user_interrupt = True

    highs = highspy.Highs()
    highs.silent()
    highs.cbMipInterrupt.subscribe(give_up_if_over)
    highs.cbIpmInterrupt.subscribe(give_up_if_over)
    highs.setOptionValue("time_limit", run.seconds_left)
    return highs


def has_solution(highs: Any) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)
