"""The built-in joint search: simulated annealing of positions and assignment together.

A UAV's *load* is its power as a share of the cap. The search lowers a high norm of the loads,
which follows the highest load but still rewards progress on the others.

    search.py       what the planner asks for, as schedules of rounds
    rounds.py       one round: sweeps at a falling temperature
    replicas.py     the state: several layouts of one size, annealed side by side
    interfering.py  the same where UAVs share channels, with their powers and channels
    hearing.py      which UAVs each user then hears
    trade.py        the move that changes the assignment
    fly.py          the move that changes the positions
    kernels.py      the inner loops of both, compiled for large inputs
    jump.py         the moves that take its place on terrain and on sites
    rationing.py    the sweep for a fleet that cannot serve everyone
    restructure.py  large changes between rounds: adding, removing and relocating UAVs
    operators.py    a few sweeps, as an operator for pymoo and DEAP
"""

from uavopt.annealing.operators import LocalStep, local_step

__all__ = ["LocalStep", "local_step"]
