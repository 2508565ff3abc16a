"""Head counts: those that are certain are taken, the others are named, and fractions add up."""

import json

import numpy as np
import pytest

import uavopt
from uavopt.cli import main
from uavopt.model.arrays import hilbert_index

ROWS = ["10.501,20.301,120", "10.504,20.308,45", "10.507,20.303,300", "10.502,20.306,35"]


def table(header, more=""):
    return "\n".join([header, *(row + more for row in ROWS)])


@pytest.mark.parametrize(
    "heading",
    [
        *["population", "TOTAL_POPULATION", "Pop2020", "totalPop", "IDPs (IND)", "hh_size"],
        *["No. of evacuees", "Household size", "Resident IND", "ken_general_2020", "Head count"],
        *["Nombre de personnes", "Población total", "Nº de pessoas", "Abitanti", "Einwohnerzahl"],
        *["Personas albergadas", "group_hh/hh_size", "POP20", "TOT_P", "People in need"],
        *["Kişi Sayısı", "Количество человек", "عدد السكان", "总人口", "避難者数", "Anzahl"],
    ],
)
def test_headings_that_leave_no_doubt(write, heading):
    scenario = uavopt.load(write("a.csv", table(f"lat,lon,{heading}")))
    assert len(scenario.users) == 500
    assert scenario.reading.startswith(f"4 rows, 500 people by the column {heading!r}, outdoors")


@pytest.mark.parametrize(
    "heading",
    [
        *["households", "Capacity", "Total", "pop_density", "Female population", "building count"],
        *["Anzahl Haushalte", "収容人数", "Número de familias", "avg_hh_size", "value", "abc"],
        *["% affected", "IDPs (HH)", "居民点数量"],
    ],
)
def test_a_doubtful_heading_is_named_and_not_taken(write, heading):
    scenario = uavopt.load(write("a.csv", table(f"lat,lon,{heading}")))
    assert scenario.reading == "4 rows, each one person, outdoors"
    assert scenario.warnings[0].endswith(f"users.count_column (the likeliest first): {heading!r}")


def test_the_likeliest_comes_first(write):
    header = "lat,lon,abc,OBJECTID,families,Female population,pop 2015,pop 2020,altitude"
    (warning,) = uavopt.load(write("a.csv", table(header, ",7,3,40,90,95,410"))).warnings
    assert warning.endswith("'pop 2020', 'pop 2015', 'Female population', 'families', 'abc'")


def test_flags_and_serial_numbers_are_no_counts(write):
    text = "x,y,displaced,ind\n10,10,1,1\n20,50,0,2\n40,90,1,3\n"
    assert len(uavopt.load(write("a.csv", text)).users) == 3


def test_a_second_head_count_is_named(write):
    scenario = uavopt.load(write("a.csv", table("lat,lon,people,population", ",9000")))
    assert len(scenario.users) == 500
    assert "not by 'population'" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("tags", "users"),
    [
        ("#affected +ind,#affected+hh", 500),
        ("#population+f,#population+total", 8),
        ("#affected+hh,#affected+injured", 4),
    ],
)
def test_hxl_tags_win_over_headings(write, tags, users):
    text = table(f"a,b,c,people\n#geo+lat,#geo +lon,{tags}", ",2")
    assert len(uavopt.load(write("a.csv", text)).users) == users


@pytest.mark.parametrize(
    "description",
    [
        "People: {}",
        "Status: open&lt;br&gt;Evacuees: {}&lt;br&gt;Beds: 900",
        "<![CDATA[<table><tr><td>id</td><td>7</td></tr><tr><td>POP</td> <td>{}</td></tr>]]>",
    ],
)
def test_counts_in_a_description(write, description):
    marks = "".join(
        f"<Placemark><description>{description.format(count)}</description>"
        f"<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
        for lat, lon, count in (row.split(",") for row in ROWS)
    )
    file = write("a.kml", f"<kml><Document>{marks}</Document></kml>")
    assert len(uavopt.load(file).users) == 500
    vague = write("b.kml", file.read_text().replace(description.format(120), "about 120 people"))
    assert "one person" in " ".join(uavopt.load(vague).warnings)


@pytest.mark.parametrize("heading", ["date", "Fecha", "as of"])
def test_places_under_several_dates(write, heading):
    days = [f"{row},2025-03-0{day}" for day in (1, 2, 3) for row in ROWS]
    (warning,) = uavopt.load(
        write("a.csv", "\n".join([f"lat,lon,people,{heading}", *days]))
    ).warnings
    assert warning.startswith("8 rows at the place of an earlier one") and heading in warning
    once = "\n".join([f"lat,lon,people,{heading}", *days[::5], days[0]])
    assert not uavopt.load(write("b.csv", once)).warnings


@pytest.mark.parametrize(
    "header",
    [
        "lat,lon,Evacuees,\n,,Persons,Families",
        "lat,lon,Population,\n,,Total,Male",
        "Place,,Population,\nlat,lon,Total,Male",
    ],
)
def test_a_header_of_two_rows(write, header):
    scenario = uavopt.load(write("a.csv", table(header, ",3")))
    assert len(scenario.users) == 500 and "left out" not in str(scenario.warnings)
    swapped = header.replace("Persons,Families", "Families,Persons").replace(
        "Total,Male", "Male,Total"
    )
    assert len(uavopt.load(write("b.csv", table(swapped, ",400"))).users) == 1600


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,0,300\n10,0,100\n20,0,200", "if that is a total, remove it (row 2)"),
        ("0,0,30\n0,0,20\n0,0,50\n90,0,7", "if that is a total, remove it (row 4)"),
        ("0,0,5\n10,0,999\n20,0,7", "may be a code for unknown (row 3)"),
    ],
)
def test_totals_and_codes_are_doubted(write, rows, words):
    assert uavopt.load(write("a.csv", f"x,y,people\n{rows}")).warnings[0].endswith(words)


def test_shelters_suggest_who_is_indoors(write):
    file = write("a.csv", table("lat,lon,evacuees"))
    assert "users.indoor_share" in uavopt.load(file).warnings[0]
    assert not uavopt.load(file, {"users.indoor_share": 0.8}).warnings


@pytest.mark.parametrize("share", [1, 0.1])
def test_fractions_hold_overall_and_locally(write, share):
    rng = np.random.default_rng(1)
    xy, count = rng.uniform(0, 1024, (20_000, 2)), rng.uniform(0, 0.9, 20_000)
    lines = [f"{x},{y},{people}" for (x, y), people in zip(xy, count, strict=True)]
    users = uavopt.load(
        write("a.csv", "\n".join(["x,y,people", *lines])), {"users.share": share}
    ).users
    assert len(users) == round(share * count.sum())
    edges = np.linspace(0, 1024, 9)
    expected = np.histogram2d(*xy.T, edges, weights=share * count)[0]
    assert np.abs(np.histogram2d(*users.xy_m.T, edges)[0] - expected).max() < 1.5


def test_a_share_keeps_the_indoor_part_and_comes_before_the_limit(write):
    file = write("a.csv", "x,y,people,indoor\n0,0,3000000,1\n90,0,1000000,0\n")
    scenario = uavopt.load(file, {"users.share": 0.001})
    assert (len(scenario.users), scenario.users.indoor.sum()) == (4000, 3000)
    assert "4,000,000 people by the column 'people', of whom a share of 0.001" in scenario.reading
    with pytest.raises(uavopt.InputError, match=r"4,000,000 users are over.*users\.share"):
        uavopt.load(file)
    with pytest.raises(uavopt.InputError, match=r"users\.share is for users from a file"):
        uavopt.load("paper-uniform", {"users.share": 0.5})


def test_hilberts_curve_takes_single_steps():
    xy = np.stack(np.meshgrid(np.arange(16.0), np.arange(16.0)), axis=-1).reshape(-1, 2)
    path = xy[np.argsort(hilbert_index(xy))]
    assert (np.abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()


def test_every_run_says_what_it_took(write, capsys):
    file = str(write("a.csv", "x,y\n0,0\n90,0\n"))
    for command in (["plan"], ["inspect", "--json"]):
        assert main([command[0], file, *command[1:]]) == 0
        out, err = capsys.readouterr()
        assert err == "Read a: 2 rows, each one person, outdoors\n"
    assert json.loads(out)["reading"] == "2 rows, each one person, outdoors"
