"""Lower bounds on the fleet, and their check.

Give each user a weight y ≥ 0. If k UAVs serve everyone, one of them carries at least Σy / k. So if
no UAV, at any allowed position, can serve a set of users that is so heavy, k UAVs are too few.
Such weights are a solution of the dual of the covering LP, and the plan keeps them as its
*certificate*.

    counting.py  what head counts alone rule out, with no weights
    proving.py   which sizes to try, within a fixed amount of work
    weights.py   the search for good weights for few users, with `lp.py`. It need not be rigorous
    pricing.py   that search's guess at the most weight that one UAV can carry
    smoothing.py the same search for many users
    check.py     the rigorous check of weights. `verify` runs it again
    branching.py that check by branch and bound over boxes, and `boxes.py` the same compiled
    sitewise.py  the same check where there are sites, by a look at each
    tiles.py     the airspace cut into tiles, so that a check looks only at users nearby
    knapsack.py  the most weight that one UAV can carry from one place

Work is counted in *cells*, each a loss between a place and a user, so that it repeats on any
machine.
"""
