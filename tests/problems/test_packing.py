import numpy as np
import pytest
from scipy.spatial.distance import pdist

from uavopt.problems import pack_circles, packing

# The best known radii of 1 to 22 circles in a unit square: Packomania (E. Specht).
RADII = [
    0.50000000, 0.29289322, 0.25433310, 0.25000000, 0.20710678, 0.18768060, 0.17445763,
    0.17054069, 0.16666667, 0.14820432, 0.14239924, 0.13995884, 0.13399351, 0.12933179,
    0.12716655, 0.12500000, 0.11719674, 0.11552143, 0.11226544, 0.11138235, 0.10686021,
    0.10566530,
]  # fmt: skip


@pytest.mark.parametrize(("n", "radius"), list(enumerate(RADII, 1)))
def test_radii_are_the_best_known(n, radius, monkeypatch):
    # The best packing is always kept, so the starts after the one that reaches it need no polish.
    polish, reached = packing._polish, []

    def polish_until_reached(centres, size):
        if not reached:
            centres = polish(centres, size)
            if packing._radius(centres, size) > radius - 1e-6:
                reached.append(centres)
        return centres

    monkeypatch.setattr(packing, "_polish", polish_until_reached)
    assert pack_circles(n).radius == pytest.approx(radius, abs=1e-6)


def test_the_papers_coverage():
    assert [round(100 * pack_circles(n).coverage, 1) for n in (4, 5, 6)] == [78.5, 67.4, 66.4]


@pytest.mark.parametrize(
    ("n", "size"), [(3, (900, 300)), (7, (400, 1000)), (2, (5000, 10)), (90, (300, 200))]
)
def test_circles_fit_a_rectangle(n, size):
    found = pack_circles(n, *size)
    slack = 1e-9 * max(size)
    assert pdist(found.centres).min() >= 2 * found.radius - slack
    assert min(found.centres.min(), (np.array(size) - found.centres).min()) >= found.radius - slack
    assert found.coverage > 0.6 or found.radius == pytest.approx(min(size) / 2)
