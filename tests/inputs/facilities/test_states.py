"""What is destroyed, closed or not yet built is left out, with a warning."""

import pytest

import uavopt
from uavopt import InputError


def names(scenario, kind="tower"):
    return scenario.on_the_ground[kind].name.tolist()


@pytest.mark.parametrize(
    ("heading", "out", "working"),
    [
        ("status", "destroyed", "working"),
        ("Status", "Not operational", "Operational, no damage"),
        ("Status after quake", "out of service", "on air"),
        ("LicStatus", "Cancelled", "Active"),
        ("condition", "partially damaged", "not damaged"),
        ("state", "no power", "OK"),
        ("status", "0", "1"),
        ("Operational", "no", "yes"),
        ("Destroyed?", "TRUE", "FALSE"),
        ("Not working", "x", ""),
        ("damage", "severe", "none"),
        ("damage_grade", "3", "0"),
        ("Grading", "Possibly damaged", "No visible damage"),
        ("statut", "Projet approuvé", "En service"),
        ("État", "hors service", "opérationnel"),
        ("Estado", "Fuera de servicio", "Operativa"),
        ("Zustand", "außer Betrieb", "in Betrieb"),
        ("Durum", "faal değil", "hasar yok"),
        ("Состояние", "не работает", "работает"),
        ("状态", "损毁", "正常"),
        ("type", "closed", "heliport"),
        ("Stan", "destroyed", "fine"),
        ("power", "off", "5"),
        ("power (W)", "0", "5"),
        ("status", "Stopped working", "Working no issues"),
        ("status", "No, destroyed", "Activo sin problemas"),
        ("status", "Power cut", "Operational (not verified)"),
        ("damage", "Tower fell, no access", "Undamaged"),
        ("notes", "out of service", "near the sea"),
    ],
)
def test_the_words_for_out_of_service(read, heading, out, working):
    scenario = read(f"name;lat;lon;{heading}\nA;46.501;7.501;{out}\nB;46.58;7.62;{working}\n")
    assert names(scenario) == ["B"]
    assert f"left out: out of service, by {out!r} in the column {heading!r} (row 2)" in "".join(
        scenario.warnings
    )


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("status", "amber", "'amber' in the column 'status' may mean"),
        ("status", "2", "'2' in the column 'status' may mean"),
        ("status", "Was working", "'Was working' in the column 'status' may mean"),
        ("Network", "Down", "'Down' in the column 'Network' may mean"),
        ("town", "Cerrado", "'Cerrado' in the column"),
        ("notes", "collapsed on Monday", "may mean that it is out of service"),
        ("date closed", "2020-01-01", "'date closed' might hold a state"),
    ],
)
def test_an_unclear_state_is_kept_and_named(read, heading, cell, words):
    scenario = read(f"name;lat;lon;{heading}\nA;46.501;7.501;{cell}\n")
    assert names(scenario) == ["A"] and words in "".join(scenario.warnings)


@pytest.mark.parametrize(("heading", "cell"), [("generator_status", "off"), ("damage", "minor")])
def test_bad_news_of_something_else_yields_to_the_status(read, heading, cell):
    rows = f"A,46.5,7.5,working,{cell}\nB,46.51,7.5,,{cell}\n"
    scenario = read(f"name,lat,lon,status,{heading}\n{rows}")
    assert names(scenario) == ["A"] and f"kept, though {cell!r}" in "".join(scenario.warnings)


def test_a_base_may_be_only_proposed_but_a_tower_may_not(read):
    text = "name,lat,lon,status\nA,46.5,7.5,proposed\n"
    assert names(read(text, "bases"), "base") == ["A"] and read(text).towers is None


def test_a_folder_named_destroyed_holds_no_working_tower(read):
    mark = "<Placemark><Point><coordinates>7.5,46.5</coordinates></Point></Placemark>"
    text = f"<kml><Folder><name>Destroyed</name>{mark}</Folder></kml>"
    assert read(text, name="towers.kml").towers is None


def test_a_state_far_down_an_otherwise_empty_column_counts(read):
    rows = [f"{i},46.{5000 + 5 * i},7.5," for i in range(250)]
    scenario = read("name,lat,lon,status\n" + "\n".join(rows) + "destroyed\n")
    assert len(scenario.towers) == 249 and "249" not in names(scenario)


def test_a_destroyed_tower_serves_nobody(read):
    scenario = read("name,lat,lon,status\nChurch hill,46.501,7.501,destroyed\n")
    assert scenario.towers is None and uavopt.plan(scenario).n_uavs == 1


def test_the_state_in_one_sectors_row_holds_for_the_mast(read):
    rows = ["A,46.5,7.5,destroyed", "A,46.5,7.5,", "B,46.51,7.5,planned", "B,46.51,7.5,working"]
    scenario = read("name,lat,lon,status\n" + "\n".join(rows))
    assert names(scenario) == ["B"]
    assert "another row at the same place is out of service (row 5)" in "".join(scenario.warnings)


@pytest.mark.parametrize("kind", ["bases", "gateways", "sites"])
def test_other_lists_have_states_too_and_need_one_that_works(read, kind):
    closed = "type,name,latitude_deg,longitude_deg\nclosed,Old Strip,46.501,7.502\n"
    (entry,) = read(closed + "heliport,Pad,46.53,7.53", kind).listings[kind[:-1]].entries
    assert entry.name == "Pad"
    with pytest.raises(InputError, match=f"every {kind[:-1]} near the area is out of service"):
        read(closed, kind)


def test_a_placemarks_description_gives_the_state_and_the_height(read):
    def placemark(name, lon, text):
        return (
            f"<Placemark><name>{name}</name><description><![CDATA[{text}]]></description>"
            f"<Point><coordinates>{lon},46.5</coordinates></Point></Placemark>"
        )

    marks = placemark("A", 7.5, "Status: destroyed") + placemark("B", 7.51, "Height: 8,5 m<br>Ok")
    scenario = read(f"<kml><Document>{marks}</Document></kml>", name="towers.kml")
    assert names(scenario) == ["B"] and scenario.towers.sites.z_m.tolist() == [8.5]
