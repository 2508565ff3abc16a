"""Whatever a name, a heading or a file's name holds, it reaches the terminal as text."""

import json
import sys
import threading
import unicodedata

import pytest
from helpers import LOW_EFFORT

import uavopt
from uavopt.cli import console
from uavopt.errors import InputError, plain

# Clears the screen, sets the window's title, does both in eight bits, and reverses what follows.
CODES = "\x1b[2J\x1b]0;title\x07\x9b2J\x08\u202e"
FORGED = f"{CODES}\nVerified"
SPELT = r"\x1b[2J\x1b]0;title\x07\x9b2J\x08\u202e"
pytestmark = pytest.mark.usefixtures("no_pictures")
needs_odd_file_names = pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses them")


def assert_spelt_out(*texts):
    text = "\n".join(texts)
    assert SPELT in text
    assert [c for c in text if unicodedata.category(c) in ("Cc", "Cf") and c != "\n"] == []
    assert "\nVerified" not in text


def test_names_in_any_script_stay_as_they_are():
    names = "Zoë, 東京, نیم\u200cفاصله, C:\\maps"
    assert plain(names) == names


@needs_odd_file_names
def test_a_plan_with_its_reading_its_table_and_its_folder(cli, write, tmp_path):
    people = write(f"{FORGED}.csv", f'x,y,"n{FORGED}"\n0,0,2\n')
    sites = write("sites.csv", f'x,y,name\n0,0,"a{FORGED}"\n')
    bases = write("bases.csv", f'x,y,name\n50,0,"b{FORGED}"\n')
    settings = {"area.sites_file": sites, "area.bases_file": bases, "uav.endurance_min": 40}
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    status, out, err = cli("plan", people, *flags, "--out", tmp_path / FORGED)
    assert status == 0
    assert_spelt_out(out)
    assert_spelt_out(err)
    header, row = out.splitlines()[2:4]
    assert len(header) == len(row)
    assert_spelt_out(*cli("inspect", people, *flags)[1:])
    stored = json.loads(cli("plan", people, *flags, "--json")[1])
    assert stored["scenario"]["name"] == FORGED


@needs_odd_file_names
@pytest.mark.parametrize(
    "words", [["plan", f"{FORGED}.csv"], ["verify", FORGED], ["plan", "paper-uniform", FORGED]]
)
def test_errors(cli, words):
    status, _, err = cli(*words)
    assert (status, err.count("\n")) == (2, 1)
    assert_spelt_out(err)


@needs_odd_file_names
def test_a_comparison(write):
    people = write(f"{CODES}.csv", "x,y\n0,0\n90,0\n")
    small = {"runs": 2, "budget": 20, "n_uavs": 1}
    assert_spelt_out(str(uavopt.compare([people], ["de"], **small)))


def test_progress(capsys, monkeypatch):
    monkeypatch.setattr(console, "_EVERY_S", 0.001)
    is_shown, tell = threading.Event(), console.tell
    monkeypatch.setattr(console, "tell", lambda line: (tell(line), is_shown.set()))
    with console.progress() as say:
        say(FORGED)
        assert is_shown.wait(60)
    assert_spelt_out(capsys.readouterr().err)


def test_what_an_optimizer_prints(cli, write, tmp_path, monkeypatch):
    code = f"import sys\nprint({CODES!r})\nprint({CODES!r}, file=sys.stderr)\n"
    write("talkative.py", f"{code}from pymoo.algorithms.soo.nonconvex.de import DE\n")
    monkeypatch.syspath_prepend(tmp_path)
    flags = "--placement", "talkative:DE", "--budget", 20, "--effort", LOW_EFFORT
    for text in cli("plan", write("people.csv", "x,y\n0,0\n"), *flags)[1:]:
        assert_spelt_out(text)


@needs_odd_file_names
def test_in_python(write):
    with pytest.raises(InputError) as raised:
        uavopt.load(f"{FORGED}.csv")
    assert_spelt_out(str(raised.value))
    with pytest.warns(match="left out") as warned:
        scenario = uavopt.load(write(f"{FORGED}.csv", "x,y,people\n0,0,1\n5,5,0\n"))
    assert_spelt_out(str(warned[0].message))
    assert_spelt_out(repr(uavopt.plan(scenario)))
