"""The formal problems: vectorised pymoo Problems, and circle packing on SciPy."""

from uavopt.problems.clustering import ClusteringProblem
from uavopt.problems.coverage import CoverageProblem
from uavopt.problems.joint import FleetProblem, JointProblem
from uavopt.problems.packing import Packing, pack_circles
from uavopt.problems.placement import PlacementProblem
from uavopt.problems.positions import PositionsProblem, SitesProblem
from uavopt.problems.rate import RateProblem
from uavopt.quantity import Quantity

__all__ = [
    "ClusteringProblem",
    "CoverageProblem",
    "FleetProblem",
    "JointProblem",
    "Packing",
    "PlacementProblem",
    "PositionsProblem",
    "Quantity",
    "RateProblem",
    "SitesProblem",
    "pack_circles",
]
