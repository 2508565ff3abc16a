import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient


def figures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_runs_at_reduced_size_and_is_stored_with_its_figures(path, monkeypatch):
    monkeypatch.setenv("UAVOPT_QUICK", "1")
    notebook = nbformat.read(path, as_version=4)
    stored = figures(notebook)
    NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": str(path.parent)}}
    ).execute()
    assert figures(notebook) == stored > 0
