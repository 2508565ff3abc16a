import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import matplotlib
import pytest
from helpers import PROBLEMS, camp_frame
from matplotlib import pyplot

import uavopt
from uavopt.cli import main
from uavopt.outputs.folder import WRITERS
from uavopt.outputs.write_pictures import write_pictures

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def uniform():
    return uavopt.load(PROBLEMS / "uniform-1.toml")


@pytest.fixture(scope="session")
def uniform_plan(uniform):
    return uavopt.plan(uniform)


@pytest.fixture(scope="session")
def camp_plan():
    """A geographic plan with a no-fly zone and names that try to be markup and formulas."""
    zone = [[7.503, 46.503], [7.507, 46.503], [7.507, 46.505], [7.503, 46.505]]
    return uavopt.plan(uavopt.load(camp_frame(), {"area.no_fly": [zone]}))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def no_pictures(monkeypatch):
    """Plans are saved without the maps and the report, which take most of the time."""
    others = {what: write for what, write in WRITERS.items() if write is not write_pictures}
    monkeypatch.setattr("uavopt.outputs.folder.WRITERS", others)


@pytest.fixture
def with_pictures(no_pictures, monkeypatch):
    """For a test that reads the report, in a module whose other tests do without."""
    monkeypatch.setattr("uavopt.outputs.folder.WRITERS", WRITERS)


@pytest.fixture
def ctrl_c():
    """Ctrl-C as in a terminal, even if the tests run in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def cli(capsys):
    def run(*args):
        status = main([str(arg) for arg in args])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def to(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return to


@pytest.fixture
def server(tmp_path_factory):
    """A web server on loopback. It is a process, since GDAL may hold the interpreter's lock."""
    folder = tmp_path_factory.mktemp("server")
    command = [sys.executable, "-u", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        port = int(process.stdout.readline().split()[5])
        yield SimpleNamespace(
            url=f"http://127.0.0.1:{port}/lure",
            requests=lambda: (folder / "log").read_text().splitlines(),
        )
        process.kill()


@pytest.fixture
def importer():
    """MAVSDK's reader of missions."""
    import mavsdk
    from mavsdk.plugins.mission_raw import MissionRaw
    from pymavlink.dialects.v20 import common as mavlink

    sdk = mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    )
    sdk.add_any_connection("raw://")  # in this process: no socket is opened
    autopilot = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)
    for _ in range(200):
        sdk.pass_received_raw_bytes(autopilot.heartbeat_encode(2, 12, 0, 0, 4).pack(autopilot))
        if sdk.system_count():
            break
        time.sleep(0.02)
    yield MissionRaw(sdk.get_systems()[0])
    sdk.destroy()
