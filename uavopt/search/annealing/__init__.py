"""Simulated annealing of positions and assignment together, for free positions and large fleets.

A UAV's *load* is its power as a share of the cap. The search lowers a high norm of the loads,
which follows the highest load but still rewards progress on the others.

    schedules.py    what the planner asks for, as schedules of rounds
    rounds.py       one round: sweeps at a falling temperature
    replicas.py     the state: several layouts of one size, annealed side by side
    interfering.py  the same where UAVs share channels, with their powers and channels
    interferers.py  which UAVs each user then hears
    reassign.py     the move that changes the assignment
    relocate.py     the move that changes the positions
    kernels.py      the inner loops of both, compiled for large inputs
    jump.py         the moves that take its place on terrain and on sites
    maximal_covering.py
                    the sweep for a fleet that cannot serve everyone
    restructure.py  large changes between rounds: adding, removing and relocating UAVs
"""
