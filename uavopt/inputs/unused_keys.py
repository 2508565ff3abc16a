"""Keys that were set, but that can have no effect on this input whatever their value.

A limit that merely does not bind is not among them. Keys that make no sense at all, such as
`towers.mast_m` with no towers, are refused where they are read.
"""

from uavopt.inputs.facilities.kinds import GATEWAY, TOWER
from uavopt.inputs.gis.geography import system_of
from uavopt.inputs.keys import COLUMNS
from uavopt.inputs.people import default_depth_m
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings, Watched
from uavopt.model import Scenario
from uavopt.model.people.users import everyone
from uavopt.model.since_version import AddedWarning
from uavopt.model.space.uav import OF_ROTATION

Reasons = dict[str, str]  # by key, the end of the sentence "KEY has no effect ..."

BESIDE_A_TERRAIN = {"terrain.file": "beside a Terrain that is given as terrain="}
_OF_DEPTHS = ("users.indoor_depth_m", "users.depth_column")
_OF_SLICES = ("radio.attenuation", "radio.min_snr_db", "radio.max_efficiency")  # and of towers
_OF_CELLS = ("radio.channel_hz", "radio.antennas", "radio.uplink_share", "radio.max_cell_load")
_OF_THE_OUTDOORS = ("radio.environment", "radio.hata")
_OF_THE_CHANNEL = (*_OF_THE_OUTDOORS, "radio.building")
_OF_ANY_LOSSES = (
    *(*_OF_THE_CHANNEL, "radio.frequency_hz", "radio.reliability", "radio.shadowing_db"),
    *(*_OF_DEPTHS, "users.indoor_share", "users.indoor_column"),
)


def told(unused: Reasons, given: Settings, warnings: list[str]) -> list[str]:
    """A warning for each of the `unused` keys that is `given`, unless there is one already."""
    return [
        AddedWarning(_sentence(key, reason))
        for key, reason in unused.items()
        if given.get(key) is not None
        and not any(text.startswith(_sentence(key, "")) for text in warnings)
    ]


def still_true(warnings: list[str], before: Scenario, after: Scenario) -> list[str]:
    """`warnings`, without those about keys to which a change has given an effect."""
    unused = of_the_model(after)
    past = {_sentence(key, why) for key, why in of_the_model(before).items() if key not in unused}
    return [text for text in warnings if not (isinstance(text, AddedWarning) and text in past)]


def _sentence(key: str, reason: str) -> str:
    return f"{key} has no effect {reason}"


def of_the_reader(read: Records, settings: Watched, in_memory: bool) -> Reasons:
    """The keys that played no part when the users' source was `read`."""
    of_readers = ["layer", "encoding", *(f"{role}_column" for role in COLUMNS)]
    unasked = {f"users.{key}" for key in of_readers} - settings.asked
    unused = dict.fromkeys(sorted(unasked), "on this kind of source")
    if in_memory:
        unused["users.file"] = "as the users are given in memory"
    if system_of(read, settings) != settings.get("users.crs"):
        unused["users.crs"] = "as the columns of latitude and longitude are read"
    return unused


def of_the_inputs(scenario: Scenario, settings: Settings) -> Reasons:
    """The keys that say what to make of users, zones or masts of a kind that is not there."""
    unused, people = {}, everyone(scenario.users, scenario.idle)
    if settings.get("users.distribution") != "beta":
        unused["users.shape"] = "unless users.distribution is 'beta'"
    if not (people.depth_m[people.indoor] == default_depth_m(settings)).any():
        unused["users.indoor_depth_m"] = "as nobody is indoors without a depth of their own"
    if settings.get("users.indoor_share") is not None:
        unused["users.indoor_column"] = "beside users.indoor_share"
    if not settings.get("area.no_fly_file"):
        unused["area.no_fly_layer"] = "without area.no_fly_file"
    if not scenario.area.no_fly_heights_m:
        unused["area.zone_margin_m"] = "as no zone has a floor or a ceiling"
    for kind in (TOWER, GATEWAY):
        listing = scenario.listings.get(kind.name)
        lacking = {what for one in (listing.entries if listing else ()) for what in one.by_default}
        for what, default in {"height": kind.height, "power": kind.power}.items():
            if default and what not in lacking:
                unused[default.key] = f"as no {kind.name} lacks a {what} of its own"
    return unused


def of_the_model(scenario: Scenario) -> Reasons:
    """The keys for which the models that are chosen have no use."""
    radio, unused = scenario.radio, _of_the_path_loss(scenario)
    if radio.noise_figure_db is not None:
        unused["radio.noise_dbm"] = "beside radio.noise_figure_db"
    if not isinstance(radio.channels, str):
        unused["radio.min_channel_hz"] = "while radio.channels is a number"
    if radio.link == "lte":
        unused |= dict.fromkeys(
            ["radio.min_channel_hz", *_OF_SLICES * (not scenario.towers)], "under LTE"
        )
    else:
        unused |= dict.fromkeys(_OF_CELLS, "unless radio.link is 'lte'")
    if not scenario.uav.endurance_min:
        unused |= {f"uav.{key}": "without uav.endurance_min" for key in OF_ROTATION}
        unused["area.max_bases"] = "without uav.endurance_min"
    elif scenario.area.bases is None:
        unused["area.max_bases"] = "as no bases are listed"
    if scenario.area.tethers is None:
        unused |= dict.fromkeys(["uav.tethered", "uav.tether_m"], "without area.tethers")
    if scenario.projection is None:  # so there are no missions
        if not scenario.uav.endurance_min:
            of_flights = ["area.bases", "area.bases_file", "uav.clearance_m"]
            reason = "on a plan in local metres without uav.endurance_min"
            unused |= dict.fromkeys(of_flights, reason)
        elif scenario.terrain is None:
            unused["uav.clearance_m"] = "on level ground in local metres"
    return unused


def _of_the_path_loss(scenario: Scenario) -> Reasons:
    if scenario.losses is not None:
        return dict.fromkeys(_OF_ANY_LOSSES, "on losses of your own")
    radio, indoor = scenario.radio, everyone(scenario.users, scenario.idle).indoor
    unused: Reasons = {}
    if scenario.channel is not None:
        unused |= dict.fromkeys(_OF_THE_CHANNEL, "on a channel of your own")
    elif radio.building != "paper":
        unused |= dict.fromkeys(_OF_DEPTHS, "unless radio.building is 'paper'")
    elif indoor.all():
        reason = "as everyone is indoors, and radio.building is 'paper'"
        unused |= dict.fromkeys(_OF_THE_OUTDOORS, reason)
    if not indoor.any():
        unused |= dict.fromkeys(["radio.building", *_OF_DEPTHS], "as nobody is indoors")
    walls_vary = radio.building != "paper" and "radio.building" not in unused
    if not walls_vary and not radio.shadowing_db:
        unused["radio.reliability"] = "on these users' losses without radio.shadowing_db"
    return unused
