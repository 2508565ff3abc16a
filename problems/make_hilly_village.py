"""Write the example hilly-village beside this file: python problems/make_hilly_village.py"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from uavopt.model import Terrain

WEST, SOUTH, CELL_DEG = 20.0, -30.0, 0.001
SIDE_M, CELL_M, RELIEF_M = 9000, 100, 600  # a cell of 0.001° is about so wide
HAMLETS = ["Ashford", "Millbrook", "Stonecross", "Highfield", "Oakhollow", "Redwater", "Fernside"]
# Each hamlet has these places, with about so many people, indoors or not.
PLACES = {"school": (220, 1), "market": (90, 0), "clinic": (35, 1), "farm": (8, 0)}
SPREAD_M, MARGIN_M = 380, 1200

path, rng = Path(__file__).with_name("hilly-village"), np.random.default_rng(3)
terrain = Terrain.generate((0, SIDE_M), (0, SIDE_M), relief_m=RELIEF_M, cell_m=CELL_M, seed=3)
rows, columns = terrain.heights_m.shape
header = f"ncols {columns}\nnrows {rows}\nxllcenter {WEST}\nyllcenter {SOUTH}\ncellsize {CELL_DEG}"
np.savetxt(path.with_suffix(".asc"), terrain.heights_m[::-1], "%d", header=header, comments="")

# People settle low: each hamlet takes the lower of two random spots.
spots = rng.uniform(MARGIN_M, SIDE_M - MARGIN_M, (len(HAMLETS), 2, 2))
centres = spots[np.arange(len(HAMLETS)), terrain.height_m(spots).argmin(axis=1)]
table = []
for (hamlet, centre), (place, (people, indoor)) in product(
    zip(HAMLETS, centres, strict=True), PLACES.items()
):
    lon, lat = (WEST, SOUTH) + rng.normal(centre, SPREAD_M) / CELL_M * CELL_DEG
    count = round(people * rng.uniform(0.4, 1.5))
    table.append((f"{hamlet} {place}", round(lat, 5), round(lon, 5), count, indoor))
pd.DataFrame(table, columns=["name", "lat", "lon", "people", "indoor"]).to_csv(
    path.with_suffix(".csv"), index=False
)
