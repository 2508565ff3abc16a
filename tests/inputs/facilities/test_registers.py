"""Registers, OpenCellID and OpenStreetMap: from their rows to the masts that really stand."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import uavopt
from uavopt import InputError
from uavopt.inputs.facilities.places import places

HEADING = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)
IN_2012, IN_2016, IN_2024 = 1340000000, 1459692000, 1720000000


def cell(number, lon, lat=46.5, radio="LTE", samples=9, changeable=1, updated=IN_2024):
    return f"{radio},228,1,100,{number},,{lon},{lat},800,{samples},{changeable},0,{updated},0\n"


def test_sectors_and_bands_at_one_place_are_one_mast_with_one_band(read, village):
    rows = [
        f"Ridge,{sector},{band},{46.5 + sector / 1e5},7.5,{20 + 5 * sector}"
        for sector in (1, 2, 3)
        for band in (700, 1800, 2600, 3500)
    ]
    village["people"] = 300
    text = "site,sector,band_mhz,lat,lon,height\n" + "\n".join(rows)
    scenario = read(text, settings={"radio.rate_bps": 2e4})
    assert (scenario.towers.sites.name.tolist(), *scenario.towers.sites.z_m) == (["Ridge"], 30)
    assert "12 rows are taken as 1 tower" in "".join(scenario.warnings)
    assert uavopt.plan(scenario, proof=False).n_uavs == 1


def test_places_do_not_depend_on_the_order_and_form_no_chains():
    rng = np.random.default_rng(1)
    points_m, order = rng.uniform(0, 600, (300, 2)), rng.permutation(300)
    place, shuffled = places(points_m, 50), places(points_m[order], 50)
    together = place[:, None] == place
    assert (together[order][:, order] == (shuffled[:, None] == shuffled)).all()
    apart_m = np.linalg.norm(points_m[:, None] - points_m, axis=2)
    assert 50 < apart_m[together].max() <= 100 and place.max() < 100


def test_gateways_side_by_side_stay_two(read):
    text = "lat,lon\n46.5,7.5\n46.5,7.5\n46.5,7.5002\n"
    assert len(read(text, "gateways").backhaul.gateways_m) == 2


SECTORS = "".join(cell(25601 + i, 7.54 + i / 250) for i in range(3)) + cell(77, 7.545, radio="GSM")


def saved_as(form, write, tmp_path):
    table = pd.read_csv(write("plain.csv", HEADING + SECTORS))
    if form == "gzipped":
        return write("228.csv.gz", gzip.compress(SECTORS.encode()))
    if form == "two in a zip":
        with zipfile.ZipFile(file := tmp_path / "both.zip", "w") as archive:
            for name, rows in (("404.csv", slice(2)), ("405.csv", slice(2, None))):
                archive.writestr(name, "".join(SECTORS.splitlines(True)[rows]))
        return file
    if form.startswith("workbook"):
        table.to_excel(file := tmp_path / "a.xlsx", index=False, header="headless" not in form)
        return file
    if form == "dates":
        table["updated"] = pd.to_datetime(table["updated"], unit="s").dt.strftime("%d.%m.%Y")
    if form == "reordered":
        table = table[table.columns[::-1]].rename(columns=str.upper)
    options = {"sep": ";", "decimal": ",", "index": False, "header": form != "headless"}
    return write("a.csv", table.to_csv(**options))


@pytest.mark.parametrize(
    "form",
    ["gzipped", "two in a zip", "workbook", "workbook, headless", "headless", "dates", "reordered"],
)
def test_opencellids_list_is_known_however_it_was_saved(read, where, write, tmp_path, form):
    scenario = read(saved_as(form, write, tmp_path))
    assert where(scenario) == [[46.5, 7.54425]]  # the mean of the four cells
    assert "4 cells near the area, taken as 1 mast" in "".join(scenario.warnings)


def test_columns_that_were_added_to_opencellids_are_read(read):
    rows = [row + ",8,0.5" for row in SECTORS.splitlines()]
    towers = read(HEADING.strip() + ",height,power\n" + "\n".join(rows)).towers
    assert [*towers.sites.z_m, *towers.power_w] == [8, 0.5]
    assert "not read: 'column 15', 'column 16'" in "".join(read("\n".join(rows)).warnings)


def test_a_destroyed_cell_takes_its_whole_station_along(read):
    rows = cell(256, 7.5).strip() + ",destroyed\n" + cell(257, 7.51).strip() + ",\n"
    assert read(HEADING.strip() + ",status\n" + rows).towers is None


def test_one_station_number_at_two_places_makes_no_mast_between_them(read, where):
    assert where(read(cell(19712, 7.4) + cell(19713, 7.6))) == [[46.5, 7.4], [46.5, 7.6]]
    assert read(cell(19712, 7.2) + cell(19713, 7.8)).towers is None


def test_thousands_marks_in_the_numbers_of_cells_join_no_stations(read):
    assert len(read(cell("1.280", 7.5) + cell("1.536", 7.51)).towers) == 2


def test_cells_two_metres_apart_are_one_mast_wherever_they_stand(read):
    for lon in np.arange(7.5, 7.5021, 0.0005):
        assert len(read(cell(256, lon - 1e-5) + cell(512, lon + 1e-5)).towers) == 1


def test_an_exact_position_wins_and_else_the_better_measured_one(read, where):
    estimates = cell(256, 7.5, samples=30) + cell(257, 7.504, samples=10)
    assert where(read(estimates)) == [[46.5, 7.501]]
    assert where(read(estimates + cell(258, 7.51, samples=1, changeable=0))) == [[46.5, 7.51]]
    assert "on a single measurement" in "".join(read(cell(256, 7.5, samples=1)).warnings)


@pytest.mark.parametrize(("old", "new"), [(IN_2012, IN_2016), (IN_2016, 1000 * IN_2024)])
def test_a_cell_that_was_not_heard_for_years_is_left_out(read, where, old, new):
    scenario = read(cell(256, 7.5, updated=old) + cell(512, 7.52, updated=new))
    assert where(scenario) == [[46.5, 7.52]] and "last heard before" in "".join(scenario.warnings)


def test_a_cell_with_no_position_is_left_out_and_an_empty_list_is_refused(read):
    scenario = read(cell(256, 7.5) + cell(512, "", ""))
    assert len(scenario.towers) == 1 and "no position (row 2)" in "".join(scenario.warnings)
    with pytest.raises(InputError, match="there are no towers in it"):
        read(HEADING)


def osm(*things):
    """Each thing is a node at a longitude, with its tags. A house and a helipad stand beside."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    nodes = [(lon, 46.5, tags) for lon, tags in things]
    nodes += [(x + dx, 46.51 + dy, {}) for x in (7.5, 7.6) for dx, dy in np.eye(3, 2) / 1e4]
    text = "".join(
        f'<node id="{i}" lat="{lat}" lon="{lon}">{tagged(tags)}</node>'
        for i, (lon, lat, tags) in enumerate(nodes, 1)
    )
    for way, tags in enumerate([{"building": "house"}, {"aeroway": "helipad"}]):
        corners = "".join(f'<nd ref="{len(things) + 3 * way + i}"/>' for i in (1, 2, 3, 1))
        text += f'<way id="{way + 1}">{corners}{tagged(tags)}</way>'
    return f'<osm version="0.6">{text}</osm>'


def test_openstreetmap_gives_its_masts_and_its_helipads(read, where):
    mast = {"man_made": "mast", "tower:type": "communication"}
    text = osm(
        (7.50, mast | {"height": "60 ft"}),
        (7.51, mast | {"disused": "yes"}),
        (7.52, mast | {"communication:mobile_phone": "no"}),
        (7.53, {"man_made": "tower", "tower:type": "bell_tower"}),
        (7.54, {"man_made": "water_tower", "communication:mobile_phone": "yes"}),
        (7.56, mast | {"communication:television": "yes"}),
        (7.57, {"disused:man_made": "mast", "tower:type": "communication"}),
        (7.55, {"amenity": "bench"}),
    )
    scenario = read(text, name="town.osm")
    assert where(scenario) == [[46.5, 7.5], [46.5, 7.54]]
    assert scenario.towers.sites.z_m == pytest.approx([18.288, 30])
    (base,) = where(read(text, "bases", name="town.osm"), "base")
    assert base == pytest.approx([46.51, 7.6], abs=1e-4)


def test_houses_and_benches_never_become_towers(read):
    with pytest.raises(InputError, match="is tagged as a mast"):
        read(osm((7.5, {"amenity": "bench"})), name="town.osm")
