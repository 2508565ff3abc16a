"""Tables as people save them give the same users as a clean one, or an error that says why."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uavopt

CLEAN = "x,y,indoor,depth,name\n1200.5,30.25,1,12.5,Café\n-40,2500,0,,Zoë\n7,8,1,,\n"


def columns(scenario):
    users = scenario.users
    return [c.tolist() for c in (users.x_m, users.y_m, users.indoor, users.depth_m)]


EXPECTED = [[1200.5, -40, 7], [30.25, 2500, 8], [True, False, True], [12.5, 0, 30]]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(write, encoding):
    scenario = uavopt.load(write("a.csv", CLEAN, encoding))
    assert columns(scenario) == EXPECTED
    assert scenario.users.name.tolist() == ["Café", "Zoë", ""]


def test_a_named_code_page(write):
    file = write("a.csv", "Ш,Д,name\n50.1,30.2,Школа\n", "cp1251")
    named = {"users.encoding": "cp1251", "users.lat_column": "Ш", "users.lon_column": "д"}
    assert uavopt.load(file, named).users.name.tolist() == ["Школа"]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Survey of 3 May, north camp\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        "Place,,Indoor,Depth\nx,y,,\n"
        + CLEAN.partition("\n")[2].replace(",Café", "").replace(",Zoë", "").replace("1,,", "1,"),
        CLEAN.replace("name\n", "name\n#geo+x,#geo+y,#indicator,,\n"),
        CLEAN + "x,y,indoor,depth,name\n",
        CLEAN + "1167.5,2538.25,2,12.5,Total\n",
        "Easting (m);NORTHING ;Indoors;Depth_m\n"
        "1.200,5;30,25;Yes;12,5\n−40;2.500;no;n/a\n7;8;TRUE;\n",
        'x,y,indoor,depth\n"1,200.5",30.25,y,12.5 m\n-40,"2,500",0.0,\n \xa07 ,8,1\n',
        "x y indoor depth\n1200.5  30.25 1 12.5\n-40 2500 0 0\n7 8 1 30\n",
    ],
)
def test_spellings(write, text):
    assert columns(uavopt.load(write("a.csv", text))) == EXPECTED


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("-33,5125", "151,25"),
        ("33.5125S", "151.25 e"),
        ("S 33.5125°", "E151.25"),
        ("33°30'45\"S", "151°15'E"),
        ("33º 30′ 45″ S", "151 15 0"),
        ("-33:30:45", "151°15,0'"),
        ("33 30.75 S", "-208.75"),
    ],
)
def test_degrees(write, lat, lon):
    origin = uavopt.load(write("a.csv", f"Latitude;LNG\n{lat};{lon}\n")).projection
    assert (origin.lat, origin.lon) == pytest.approx((-33.5125, 151.25))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no users"),
        ("a,b\n1,2\n", "no header with columns x and y.*'a', 'b'.*users.lat_column"),
        ("x,y\n1,2\n3,oops\n", "row 3, column 'y': 'oops' is not a number"),
        ("x,y\n1,inf\n", "row 2, column 'y'"),
        ("x,y\n1,1e999\n", "too large"),
        ("x;y\n1,200;3\n", "could be 1200 or 1.2"),
        ("x;y;count\n100;300;1.000\n", "could be 1 or 1000"),
        ("x,y\n1,5,2,5\n", "row 2 has 4 cells but the header has 2"),
        ('x,y,name\n1,2,"open\n3,4,b\n', "quote left open"),
        ("x,y,indoor\n1,2,maybe\n", "row 2, column 'indoor'.*neither yes nor no"),
        ("x,y,indoor\n1,2,2\n", "neither yes"),
        ("x,y,indoor,depth\n1,2,1,-3\n", "not a depth"),
        ("x,y,count\n1,2,-1\n", "not a number of people"),
        ("x,y,count\n1,2,1e15\n", "limit of 1,000,000 users"),
        ("x,y,count\n1,2,600000\n3,4,600000\n", "limit of 1,000,000 users"),
        ("x,y\n0,0\n10,10\n2e6,0\n", r"limit of 1,000 km.*row 4"),
        ("x,y\n36.3218,32.3031\n36.3231,32.3012\n", "look like degrees"),
        ("lat,lon\n151.2,-33.5\n", "row 2: latitude 151.2 is beyond ±90.*swapped"),
        ("lat,lon\n33E,151N\n", "swapped"),
        ("lat,lon\n-33S,151\n", "both a minus and a hemisphere"),
        ("lat,lon\n33°75',151\n", "below 60"),
        ("lat,latitude,lon\n1,2,3\n", "'lat' and 'latitude' could be lat"),
        ("x,y\n1,\x002\n", "line 2 holds a NUL"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(uavopt.InputError, match=rf"a\.csv: .*{message}"):
        uavopt.load(write("a.csv", text))


def test_nobody_is_dropped_in_silence(write):
    near = "".join(f"46.5{i},7.5,2,1,5\n" for i in range(8))
    text = f"lat,lon,count,x,indor\n{near},7.5,1\n0,0,1\n46.5,7.5,0\n47.9,7.5,1\n46.5,7.5,\n"
    file = write("a.csv", text)
    kept, cut = uavopt.load(file), uavopt.load(file, bbox=[7, 46, 8, 47])
    assert (len(kept.users), len(cut.users)) == (18, 17)
    assert kept.users.row.tolist()[:4] == [2, 2, 3, 3]
    told = "\n".join(kept.warnings)
    for words in [
        "no position (row 10)",
        "no position (row 11)",
        "no users (row 12)",
        "--bbox (row 13)",
        "one person (row 14)",
        "'indor' is not read",
    ]:
        assert words in told
    assert "1 row left out: outside the area (row 13)" in cut.warnings


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("x,y,No. of families\n1,2,30\n", {}, "set users.count_column"),
        ("x,y,depth\n1,2,30\n", {}, "everyone is outdoors"),
        ("x,y\n274692,3575474\n", {}, "look projected"),
        ("x (ft),y\n1,2\n", {"users.x_column": "x (ft)"}, "(ft) is not applied"),
        ("x_km,y_km\n1,2\n", {}, "(km) is not applied"),
        ("lat,lon,lon_dir\n52.5,13.4,O\n", {}, "O for the column 'lon' is taken as west"),
    ],
)
def test_doubts_are_told(write, text, settings, words):
    assert words in uavopt.load(write("a.csv", text), settings).warnings[0]


def test_latitude_and_longitude_win_over_x_and_y(write):
    file = write("a.csv", "x,y,lat,lon\n500000,4000000,46.5,7.5\n")
    with pytest.warns(UserWarning, match="users.crs has no effect"):
        assert uavopt.load(file, {"users.crs": "EPSG:32633"}).projection.lon == 7.5
    named = {"users.crs": "EPSG:32633", "users.x_column": "x"}
    assert uavopt.load(file, named).projection.lon == 15


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    book.create_sheet("empty")
    sheet = book.create_sheet("people")
    rows = [
        ["X", "Y", "Indoor", "Depth"],
        [1200.5, "30,25", True, 12.5],
        [-40, 2500, "no"],
        [7, 8, 1],
    ]
    for number, row in enumerate(rows, 3):
        for place, cell in enumerate(row, 2):
            sheet.cell(number, place, cell)
    book.save(file := tmp_path / "a.xlsx")
    assert columns(uavopt.load(file)) == EXPECTED
    assert uavopt.load(file).users.row.tolist() == [4, 5, 6]

    book.create_sheet("more").append(["lat", "lon"])
    book.save(file)
    with pytest.raises(uavopt.InputError, match=r"'people', 'more'.*--layer"):
        uavopt.load(file)
    assert columns(uavopt.load(file, layer="people")) == EXPECTED


def test_frames_and_arrays(write):
    frame = pd.read_csv(write("a.csv", CLEAN))
    for source in (frame, frame.convert_dtypes(), frame.iloc[:, :4].to_numpy()):
        assert columns(uavopt.load(source)) == EXPECTED
    with pytest.raises(uavopt.InputError, match="an array with the columns"):
        uavopt.load(np.zeros(5))


def test_a_seeded_share_goes_indoors():
    xy = np.random.default_rng(1).uniform(0, 900, (200, 2))
    first, again, other = (
        uavopt.load(
            xy, {"users.indoor_share": 0.3, "users.seed": seed, "users.indoor_depth_m": 9}
        ).users
        for seed in (1, 1, 2)
    )
    assert first.depth_m.sum() == 60 * 9
    assert first.indoor.tolist() == again.indoor.tolist() != other.indoor.tolist()


def test_limits(write, tmp_path):
    with pytest.raises(uavopt.InputError, match="limit of 1,000,000 users"):
        uavopt.load(write("many.csv", "x,y\n" + "1,2\n" * 1_000_001))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(uavopt.InputError, match="limit of 500 MB"):
        uavopt.load(tmp_path / "huge.csv")
