"""The sort that greedy knapsacks share, compiled."""

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel

_ITEMS_A_GAP = 150


@kernel
def sort_again(worth: Array, users: Array, loss: Array) -> None:
    """Sort all three by falling `worth`. Shell's sort is quick if the order has hardly changed."""
    gap = 1
    while _ITEMS_A_GAP * gap < len(worth):
        gap = 5 * gap + 1
    while gap:
        for item in range(gap, len(worth)):
            ratio, user, own, at = worth[item], users[item], loss[item], item
            while at >= gap and worth[at - gap] < ratio:
                worth[at], users[at], loss[at] = worth[at - gap], users[at - gap], loss[at - gap]
                at -= gap
            worth[at], users[at], loss[at] = ratio, user, own
        gap //= 5
