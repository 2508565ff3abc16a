"""The formal problems: vectorised pymoo Problems, and circle packing on SciPy."""

from uavopt.problems.clustering import ClusteringProblem
from uavopt.problems.joint import FleetProblem, JointProblem
from uavopt.problems.packing import Packing, pack_circles
from uavopt.problems.placement import PlacementProblem
from uavopt.problems.positions import PositionsProblem

__all__ = [
    "ClusteringProblem",
    "FleetProblem",
    "JointProblem",
    "Packing",
    "PlacementProblem",
    "PositionsProblem",
    "pack_circles",
]
