"""Feed damaged inputs and plans to our readers. Only InputError may come back.

python benchmarks/fuzz.py [SECONDS [SEED]]
"""

import contextlib
import io
import json
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from uavopt.cli import main

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
TOKENS = [
    *[
        "",
        " ",
        "\n",
        "\r",
        "\t",
        '"',
        "'",
        ",",
        ";",
        "=",
        "[",
        "]",
        "{",
        "}",
        "\x00",
        "\\",
        "°",
        "é",
    ],
    *["0", "-1", "0.5", "1e308", "-1e308", "1e-320", "1e999", "9" * 25, "9" * 5000, "nan", "inf"],
    *[
        "true",
        "null",
        "[]",
        "[[]]",
        "{}",
        '"x"',
        "[1, 2]",
        "[0, 0]",
        "1979-05-27",
        "90",
        "180",
        "1,5",
    ],
]
VALUES = [None, True, -1, 0, 0.5, 1e308, 10**30, "", "x", [], [[]], {}, [1], float("nan"), {"a": 1}]
SAMPLES = {
    "people-v1.csv": "inspect",
    "metres.csv": "inspect",
    "scenario-v1.toml": "inspect",
    "generated.toml": "inspect",
    "plan-v1.json": "verify",
    **dict.fromkeys(["tagged.csv", "grids.csv", "utm.csv", "wkt.csv", "points.csv"], "inspect"),
    **dict.fromkeys(["records.json", "marks.gpx", "map.osm", "counts.asc"], "inspect"),
}
PACKED = ("a.csv.gz", "a.zip", "a.fgb", "a.parquet", "a.osm.pbf", "a.tif")
MORE = {
    "tagged.csv": "Sites\nSite,Latitud,Longitud,Total,Fecha\n,N,W\n"
    "#loc,#geo+lat,#geo+lon,#affected\n"
    "A,10°30'03.6,20.301,2.5,2025-03-01\nB,10.504,20.308,45,2025-03-02\n",
    "grids.csv": "name,MGRS,people\nA,34P DS 23511 60890,12\nB,34PDS2427761220,4\n",
    "utm.csv": "zone,band,easting,northing\n34,N,423511,1160891\n34,S,424278,4161221\n",
    "wkt.csv": 'lat;lon;shape;pop\n1.5;2.5;;3\n1.5;2.5;"POLYGON ((2.5 1.5, 2.51 1.5, '
    '2.5 1.51, 2.5 1.5))";30\n1.5;2.5;POINT (2.5 1.5);2\n',
    "points.csv": "site,gps,people\nA,10.501 20.301 410 5,12\nB,10.504 20.308 410 5,4\n",
    "records.json": '{"data": [{"at": {"lat": 10.5, "lng": 20.3}, "pop": 12, "tags": [1]}, '
    '{"at": {"lat": 10.6, "lng": 20.3}, "shape": {"type": "Point", "coordinates": [20.3, 10.6]}}]}',
    "marks.gpx": '<gpx version="1.1"><wpt lat="10.5" lon="20.3"><desc>Pop: 12</desc></wpt></gpx>',
    "map.osm": '<osm version="0.6"><node id="1" lat="1.0" lon="2.0"/><node id="2" lat="1.0001" '
    'lon="2.0"/><node id="3" lat="1.0" lon="2.0001"/><way id="1"><nd ref="1"/><nd ref="2"/>'
    '<nd ref="3"/><nd ref="1"/><tag k="building" v="yes"/></way></osm>',
    "counts.asc": "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 100\nNODATA_value -1\n"
    "2.5 0\n-1 7\n",
    "metres.csv": "x;y;indoor;depth;count\n1.200,5;30;yes;12,5;2\n-40;2500;no;;1\n",
    "generated.toml": '[users]\ndistribution = "beta"\nshape = [2, 5]\noutdoor = 5\nindoor = 5\n'
    "seed = 3\n[area]\nx_m = [0, 500]\nno_fly = [[[0, 0], [90, 0], [0, 90]]]\n[radio]\n"
    'building = "efficient"\nreliability = 0.9\nnoise_figure_db = 7\nmax_efficiency = 4\n',
}


def damaged(text: str, rng: random.Random) -> bytes:
    if text.startswith("{") and rng.random() < 0.8:
        data = node = json.loads(text)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (isinstance(node[key], dict | list) and node[key]) or rng.random() < 0.25:
                node[key] = rng.choice(VALUES)
                return json.dumps(data).encode()
            node = node[key]
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.choice([i for i, piece in enumerate(pieces) if piece[:1].isdigit()] or [0])
        at = at if rng.random() < 0.6 else rng.randrange(len(pieces))
        pieces[at] = rng.choice(TOKENS if rng.random() < 0.8 else pieces)
    data = "".join(pieces).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]))
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def packed(folder: Path) -> dict[str, bytes]:
    """Small sound files in the formats that are not text."""
    import geopandas
    import osmium
    import rasterio.shutil

    table = geopandas.read_file(FIXTURES / "people-v1.csv")
    table.to_csv(folder / "a.csv.gz")
    table.to_csv(folder / "a.zip", compression={"method": "zip", "archive_name": "a.csv"})
    layer = table.set_geometry(geopandas.points_from_xy(table.lon, table.lat), crs=4326)
    layer.to_file(folder / "a.fgb")
    layer.to_parquet(folder / "a.parquet")
    for name in ("map.osm", "counts.asc"):
        (folder / name).write_text(MORE[name])
    rasterio.shutil.copy(folder / "counts.asc", folder / "a.tif")
    with osmium.SimpleWriter(folder / "a.osm.pbf") as writer:
        for entity in osmium.FileProcessor(folder / "map.osm"):
            writer.add(entity)
    return {name: (folder / name).read_bytes() for name in PACKED}


def with_bytes_changed(data: bytes, rng: random.Random) -> bytes:
    changed = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        changed[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(changed)


def hang(*_: object) -> None:
    raise RuntimeError("no answer within 60 s")


def fuzz(seconds: float = 120, seed: float = 1) -> int:
    rng, deadline, faults, count = random.Random(seed), time.monotonic() + seconds, {}, 0
    folder = Path(tempfile.mkdtemp())
    shutil.copy(FIXTURES / "people-v1.csv", folder)
    binary = packed(folder)
    signal.signal(signal.SIGALRM, hang)
    warnings.simplefilter("error", RuntimeWarning)
    while time.monotonic() < deadline:
        name, count = rng.choice([*SAMPLES, *binary]), count + 1
        file = folder / f"{count}-{name}"
        if name in binary:
            file.write_bytes(with_bytes_changed(binary[name], rng))
        else:
            file.write_bytes(damaged(MORE.get(name) or (FIXTURES / name).read_text(), rng))
        signal.alarm(60)
        try:
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                main([SAMPLES.get(name, "inspect"), str(file)])
            file.unlink()
        except Exception as error:
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "uavopt" in f.filename][
                -1
            ]
            faults.setdefault(
                (ours.filename, ours.lineno), f"{file}: {error!r:.120} in {ours.name}"
            )
    signal.alarm(0)
    print(*faults.values(), f"{count} files, {len(faults)} kinds of fault", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    raise SystemExit(fuzz(*map(float, sys.argv[1:])))
