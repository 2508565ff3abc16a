"""Lower bounds on the fleet, and their check.

Give each user a weight y ≥ 0. If k UAVs serve everyone, one of them carries at least Σy / k. So if
no UAV, at any allowed position, can serve a set of users that is so heavy, k UAVs are too few.
Such weights are a solution of the dual of the covering LP, and the plan keeps them as its
*certificate*.

    counting.py          what head counts alone rule out, with no weights
    hops.py, towers.py   what the backhaul rules out, and what the towers cannot take on
    proving.py           which sizes to try, within a fixed amount of work
    dual_prices.py       the search for good weights for few users, with `lp.py` and `pricing.py`
    smoothing.py         the same search for many users
    relaxations/         the same on sites, by set covering and set partitioning on HiGHS
    check.py             the rigorous check of weights, unlike those searches. `verify` runs it too
    box_search.py        that check over boxes of the airspace, and `boxes.py` the same compiled
    sitewise.py          the same check where there are sites, by a look at each
    branch_and_bound.py  proofs by cases, where weights alone just fail
    tiles.py             the airspace cut into tiles, so that a check looks only at users nearby
    knapsack.py          the most weight that one UAV can carry from one place

Work is counted in *cells*, each a loss between a place and a user, so that it repeats on any
machine.
"""
