"""The report in a real browser that has no network."""

import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE, LOW_EFFORT, PROBLEMS
from playwright.sync_api import expect, sync_playwright

import uavopt
from uavopt.report import places

ATTACK = "</script><img src=x onerror=alert(1)><!--"
ON_SCREEN = """at => {
    const point = map.latLngToContainerPoint(at), box = map.getContainer().getBoundingClientRect();
    return [box.x + point.x, box.y + point.y];
}"""
A4_PIXELS = {"width": 688, "height": 1017}  # within the margins


@pytest.fixture(scope="module")
def browser():
    paths = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (path := next(filter(None, paths), None)):
        pytest.skip("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of a plan, or the one in a folder.

    Every request is noted in `page.asked`, and goes no further.
    """
    context, faults = browser.new_context(offline=True, viewport={"width": 1300, "height": 900}), []

    def open_report(plan, **options):
        folder = plan if isinstance(plan, Path) else plan.save(tmp_path, **options)[0].parent
        page = context.new_page()
        page.asked = []
        page.route(
            re.compile("^http"), lambda one: (page.asked.append(one.request.url), one.fulfill())
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("console", lambda message: faults.append(message.text))
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    context.close()
    assert faults == []


def hover(page, north, east):
    page.locator("#map").scroll_into_view_if_needed()
    page.mouse.move(*page.evaluate(ON_SCREEN, [north, east]))
    return page.locator(".leaflet-tooltip").last


@pytest.fixture(scope="module")
def village():
    return uavopt.plan(PROBLEMS / "hilly-village.toml", n_uavs=1, proof=False, effort=LOW_EFFORT)


@pytest.fixture(scope="module")
def village_folder(village, tmp_path_factory):
    village.save(folder := tmp_path_factory.mktemp("village"))
    return folder


def test_the_answer_comes_first_and_hover_tells_of_a_place(opened, village):
    page, table = opened(village, launch=(-29.97, 20.045)), village.place_table()
    expect(page.locator("h1")).to_have_text(village.summary)
    assert page.locator("h2").all_inner_texts()[:3] == [
        "What is proved",
        "What it withstands",
        "What is assumed",
    ]
    expect(page.get_by_text("stations, not aircraft")).to_have_count(1)
    switches = page.locator(".leaflet-control-layers label").all_inner_texts()
    assert {"Relief", "No-fly zones", "Routes", "People not served"} <= set(
        map(str.strip, switches)
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    expect(page.get_by_alt_text("The ground between the UAV")).to_have_count(3)

    place = table.loc[(table["people"] - table["served"]).idxmax()]
    lines = f"{place['name']}{place['people']} users"
    expect(hover(page, place["lat"], place["lon"])).to_contain_text(lines)
    expect(page.locator(".leaflet-tooltip")).to_contain_text(
        f"{place['people'] - place['served']} users NOT SERVED"
    )
    page.locator(".uav").hover()
    expect(page.locator(".leaflet-tooltip").last).to_contain_text(f"{village.n_served:,} users")
    assert page.asked == []


def test_an_operation_opens_with_what_to_send_and_prints_it_on_the_first_page(opened, write):
    bases = write("bases.csv", "name,x,y\n<b>Depot</b>,0,0\n")
    keys = {"uav.endurance_min": 30, "area.bases_file": str(bases), "radio.max_loss_db": 95}
    plan = uavopt.plan(uavopt.load([[0, 0], [2000, 0]], keys), hours=12)
    page, totals = opened(plan), plan.rotation.totals
    expect(page.locator("h1")).to_have_text(
        "Send {aircraft} aircraft, {batteries} batteries and {chargers} chargers".format(**totals)
    )
    expect(page.locator(".lead")).to_contain_text("2 stations for 12 h, from 1 base")
    expect(page.locator("#bases td").first).to_have_text("0 <b>Depot</b>")
    expect(page.get_by_text("stations, not aircraft")).to_have_count(0)
    page.emulate_media(media="print")
    page.set_viewport_size(A4_PIXELS)
    brief = page.locator(".brief").bounding_box()
    timeline = page.get_by_alt_text("The first flights").bounding_box()
    assert brief["y"] + brief["height"] < A4_PIXELS["height"]
    assert 0 < timeline["height"] < A4_PIXELS["height"] and timeline["width"] <= A4_PIXELS["width"]


def test_it_pans_and_zooms(opened, camp_plan):
    page = opened(camp_plan)
    zoom, centre = page.evaluate("[map.getZoom(), map.getCenter().lng]")
    page.locator(".leaflet-control-zoom-in").click()
    expect(page.locator(".leaflet-zoom-anim")).to_have_count(0)
    page.locator("#map").press("ArrowRight")
    for _ in range(100):
        page.wait_for_timeout(50)
        if moved := page.evaluate(f"map.getZoom() > {zoom} && map.getCenter().lng > {centre}"):
            break
    assert moved
    assert page.asked == []


def first_tile(page):
    assert page.asked == []
    with page.expect_response("**/*.png*") as answer:
        page.get_by_label("Street map").check()
    return answer.value.request


def test_a_file_links_to_a_street_map_and_takes_no_tiles(opened, village_folder):
    page = opened(village_folder)
    expect(page.get_by_label("Street map")).to_have_count(0)
    link = page.get_by_role("link", name="Street map of this area").get_attribute("href")
    assert [float(part) for part in link.split("/")[-2:]] == pytest.approx(
        [-29.97, 20.05], abs=0.05
    )
    assert page.asked == []


def test_a_site_takes_tiles_when_asked_and_names_itself_and_them(opened, village_folder):
    page, site = opened(village_folder), "https://site.test/"
    headers = {"Content-Type": "text/html", "Referrer-Policy": "no-referrer"}
    page.route(
        f"{site}*", lambda one: one.fulfill(path=village_folder / "report.html", headers=headers)
    )
    page.goto(f"{site}report.html")
    tile = first_tile(page)
    assert (tile.url.split("/")[2], tile.headers["referer"]) == ("a.tile.openstreetmap.fr", site)
    expect(page.locator("a[href='https://www.openstreetmap.org/copyright']")).to_be_visible()


def test_a_provider_of_ones_own_serves_a_file_too(opened, camp_plan, monkeypatch):
    monkeypatch.setenv("UAVOPT_TILES", "https://{s}.maps.test/{z}/{x}/{y}.png?key=1&style=2")
    monkeypatch.setenv("UAVOPT_TILES_CREDIT", "© Our survey")
    page = opened(camp_plan)
    assert re.fullmatch(r"https://[abc].maps.test/[\d/]+.png\?key=1&style=2", first_tile(page).url)
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("© Our survey")


def test_hover_tells_residents_from_users(opened):
    people = pd.DataFrame({"x": [0, 5000], "y": 0, "people": [500, 185], "name": ["Town", "Mill"]})
    settings = {"users.share": 0.2, "radio.max_loss_db": 95, "radio.rate_bps": 1e3}
    page = opened(uavopt.plan(uavopt.load(people, settings), n_uavs=1, effort=LOW_EFFORT))
    lines = "Mill", "185 residents", "37 users", "37 users NOT SERVED (about 185 residents)"
    expect(hover(page, 0, 5000)).to_have_text("".join(lines))


def test_names_stay_text(opened):
    names = [ATTACK, *HOSTILE]
    people = pd.DataFrame({"x": np.arange(6) * 100, "y": np.arange(6) * 80, "name": names})
    plan = uavopt.plan(people)
    page = opened(replace(plan, scenario=replace(plan.scenario, name=ATTACK), warnings=(ATTACK,)))
    assert page.title().startswith(ATTACK)
    expect(hover(page, 0, 0)).to_contain_text(ATTACK)
    for where in (".name", "td", "li"):
        assert ATTACK in page.locator(where).all_inner_texts()
    assert page.locator("img[src=x]").count() == 0


def test_on_paper_a_still_map_takes_the_place_of_the_moving_one(opened, uniform_plan):
    page = opened(uniform_plan)
    expect(page.locator(".still")).to_be_hidden()
    page.emulate_media(media="print")
    expect(page.locator(".still")).to_be_visible()
    expect(page.locator("#map")).to_be_hidden()


def test_one_uav_is_called_minimal_and_gets_no_chart(opened):
    page = opened(uavopt.plan([[0, 0]]))
    expect(page.locator(".brief")).to_contain_text("no fleet is smaller")
    assert page.locator("figure img").count() == 0


@pytest.mark.parametrize(
    ("rate_bps", "options", "words"),
    [(1e10, {}, "no fleet of any size"), (1e6, {"method": "paper", "n_uavs": 1}, "Do not fly")],
)
def test_a_plan_that_fails_says_so(opened, rate_bps, options, words):
    scenario = uavopt.load("paper-uniform", {"radio.rate_bps": rate_bps})
    expect(opened(uavopt.plan(scenario, **options)).locator("body")).to_contain_text(words)


def test_near_a_pole_the_map_is_in_metres(opened):
    page = opened(uavopt.plan(pd.DataFrame({"lat": 89.995, "lon": [0, 90, 180, -90]})))
    assert np.ptp(page.evaluate("dots.at"), axis=0).min() > 700


def test_a_crowd_is_drawn_in_cells_that_hold_everyone(opened, monkeypatch):
    monkeypatch.setattr(places, "_MOST_DOTS", 200)
    xy = np.random.default_rng(1).uniform(0, 1000, (1000, 2))
    plan = uavopt.plan(
        uavopt.load(xy, {"radio.rate_bps": 4e5}), n_uavs=1, proof=False, effort=LOW_EFFORT
    )
    dots = opened(plan).evaluate("dots")
    assert len(dots["at"]) <= 200
    assert (sum(dots["people"]), sum(dots["served"])) == (1000, plan.n_served)
    assert dots["unserved"]


def test_the_relief_lies_where_the_ground_is(opened, village, village_folder):
    """The picture's pixels against the ground at the latitudes that Leaflet gives them."""
    from uavopt.report.web_map import _pixels_m

    page, scenario = opened(village_folder), village.scenario
    corners = page.evaluate("plan.relief.corners")
    found = page.evaluate("""() => {
        const [low, high] = plan.relief.corners.map(at => map.project(at, 20));
        return map.unproject(low.multiplyBy(0.75).add(high.multiplyBy(0.25)), 20);
    }""")
    x_m, y_m = scenario.projection.to_metres([found["lng"]], [found["lat"]])
    assert _pixels_m(scenario, np.array(corners), 2, 2)[1, 0] == pytest.approx(
        [*x_m, *y_m], abs=0.2
    )


def test_many_unused_bases_and_gateways_do_not_bury_those_in_use(opened, tmp_path):
    points = np.random.default_rng(0).uniform([46.49, 7.49], [46.51, 7.51], (200, 2)).tolist()
    people = pd.DataFrame({"lat": [46.5, 46.501], "lon": [7.5, 7.501]})
    scenario = uavopt.load(people, {"uav.endurance_min": 40}, gateways=points, bases=points)
    plan = uavopt.plan(scenario, effort=LOW_EFFORT)
    used = [f"Base {plan.rotation.base_of_station[0]}", f"Gateway {plan.parent[0] - plan.n_uavs}"]
    page = opened(plan)
    assert [mast[2].strip() for mast in page.evaluate("plan.masts")] == used
    count = "Object.keys(map._layers).length"
    before = page.evaluate(count)
    page.get_by_label("Unused bases, gateways and towers").check()
    assert page.evaluate(count) - before == 2 * 199 + 1
    legend = {text.get_text() for text in plan.plot().get_legend().get_texts()}
    assert {"base", "gateway", "199 unused bases", "199 unused gateways"} <= legend
    marks = ElementTree.parse(tmp_path / "plan.kml").findall(".//{*}Placemark")
    shown = [mark.findtext("{*}name") for mark in marks if mark.find("{*}visibility") is None]
    assert [name for name in shown if name and name.startswith(("Base", "Gateway"))] == used
    assert len(marks) - len(shown) == 2 * 199


def test_the_map_draws_what_changes(opened):
    keys = {"radio.max_loss_db": 103, "radio.rate_bps": 1e4}
    old = uavopt.plan(uavopt.load([[0, 0], [2000, 0], [0, 1500]], keys), effort=LOW_EFFORT)
    today = uavopt.load([[0, 0], [2000, 1500], [0, 1500]], keys)
    page = opened(plan := uavopt.plan(today, keep=old, effort=LOW_EFFORT))
    (gone,) = np.setdiff1d(range(3), plan.was)
    expect(hover(page, *old.positions_m[gone, 1::-1])).to_have_text("An old station, which moves")
    expect(page.locator("section", has_text="What changes")).to_contain_text(
        f"Old station {gone} moves"
    )
