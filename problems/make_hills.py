"""Write the instances hills-1 to hills-5 beside this file: python problems/make_hills.py"""

from pathlib import Path

import numpy as np

from uavopt.model import Terrain

SIDE_M, CELL_M, RELIEF_M = 10_000, 100, 700
HAMLETS, USERS, SPREAD_M = 14, 100, 250
SCENARIO = """\
# Generated hamlets among generated hills.
preset = "emergency-1.1"

[users]
file = "{name}.csv"

[terrain]
file = "{name}.asc"

[area]
x_m = [0, {side}]
y_m = [0, {side}]
grid_m = 200

[radio]
rate_bps = 40e3
"""

for seed in range(1, 6):
    path, rng = Path(__file__).with_name(f"hills-{seed}"), np.random.default_rng(seed)
    terrain = Terrain.generate(
        (0, SIDE_M), (0, SIDE_M), relief_m=RELIEF_M, cell_m=CELL_M, seed=seed
    )
    rows, columns = terrain.heights_m.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcenter 0\nyllcenter 0\ncellsize {CELL_M}"
    np.savetxt(path.with_suffix(".asc"), terrain.heights_m[::-1], "%d", header=header, comments="")

    # People settle low: each hamlet takes the lowest of three random places.
    places = rng.uniform(0, SIDE_M, (HAMLETS, 3, 2))
    hamlets = places[np.arange(HAMLETS), terrain.height_m(places).argmin(axis=1)]
    xy = rng.normal(rng.choice(hamlets, USERS), SPREAD_M).clip(0, SIDE_M)
    people = np.column_stack([xy, rng.random(USERS) < 0.7])
    np.savetxt(path.with_suffix(".csv"), people, "%d", ",", header="x,y,indoor", comments="")
    path.with_suffix(".toml").write_text(SCENARIO.format(name=path.name, side=SIDE_M))
