"""Each algorithm runs through uavopt as docs/conformance.md says that it does."""

import conformance
import pytest

QUICK = {"PSO", "MOEAD", "MixedVariableGA", "eaSimple", "eaGenerateUpdate, Strategy"}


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
    # Whether a run meets an unseeded generator may hang on a tie, and so on the processor.
    assert row.replace("\\*", "") in [line.replace("\\*", "") for line in conformance.published()]


def test_the_table_has_every_algorithm_and_counts_them():
    lines = conformance.published()
    assert [line.split("`")[1] for line in lines] == [name for _, name in conformance.rows()]
    assert conformance.tally(lines) in conformance.PAGE.read_text("utf-8")
