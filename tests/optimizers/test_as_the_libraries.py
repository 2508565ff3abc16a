"""Each algorithm runs through uavopt as docs/conformance.md says that it does."""

import conformance
import pytest

QUICK = {"PSO", "MOEAD", "MixedVariableGA", "eaSimple", "eaGenerateUpdate, Strategy"}


def cells(row):
    """Without the marks for an unseeded generator, which a run may meet only on a tie."""
    return [cell.strip(" \\*") for cell in row.split("|")]


@pytest.mark.parametrize(
    ("library", "name"),
    [
        pytest.param(*key, marks=() if key[1] in QUICK else pytest.mark.slow)
        for key in conformance.rows()
    ],
)
def test_a_row_of_the_table_is_true(library, name):
    row = conformance.row(library, name)
    assert conformance.UNEXPLAINED not in row
    (published,) = [line for line in conformance.published() if f"`{name}`" in line]
    for found, stated in zip(cells(row), cells(published), strict=True):
        # Whether a run strays out of bounds or meets a fault of its library hangs on last bits.
        is_by_chance = {found, stated} & {conformance.BOUNDED, conformance.FAILS}
        assert found == stated or (is_by_chance and conformance.REFUSED not in (found, stated))


def test_the_table_has_every_algorithm_and_counts_them():
    lines = conformance.published()
    assert [line.split("`")[1] for line in lines] == [name for _, name in conformance.rows()]
    assert conformance.tally(lines) in conformance.PAGE.read_text("utf-8")
