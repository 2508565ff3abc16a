"""The best few of many facilities, by greedy addition and Teitz and Bart's interchange."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Any

Choice = tuple[int, ...]  # ascending
MOST_CHOICES = 64  # that are all tried


def best_choice(
    offered: Sequence[int], most: int, cost: Callable[[Choice], Any], interchange: bool = True
) -> Choice:
    """The `most` of those `offered` whose `cost` is least, or is lowered by no exchange."""
    if are_few(offered, most):
        return min(every_choice(offered, most), key=cost)
    cost, best = cache(cost), Choice()
    for _ in range(most):
        best = min((tuple(sorted([*best, one])) for one in offered if one not in best), key=cost)
    while interchange and cost(other := min(exchanges(best, offered), key=cost)) < cost(best):
        best = other
    return best


def are_few(offered: Sequence[int], most: int) -> bool:
    return math.comb(len(offered), min(most, len(offered))) <= MOST_CHOICES


def every_choice(offered: Sequence[int], most: int) -> Iterator[Choice]:
    return combinations(sorted(offered), min(most, len(offered)))


def exchanges(chosen: Choice, offered: Sequence[int]) -> Iterator[Choice]:
    """Each choice that differs from the `chosen` in one."""
    for out in chosen:
        for other in (one for one in offered if one not in chosen):
            yield tuple(sorted(other if one == out else one for one in chosen))


def choices_near(chosen: Choice, offered: Sequence[int], most: int, rng: Any) -> list[Choice]:
    """The `chosen` first, and then all others if they are few, or else some of its exchanges."""
    if are_few(offered, most):
        return [chosen, *(one for one in every_choice(offered, most) if one != chosen)]
    others = list(exchanges(chosen, offered))
    return [chosen, *(others[index] for index in rng.permutation(len(others))[:MOST_CHOICES])]
