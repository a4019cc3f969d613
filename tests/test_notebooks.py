"""The notebooks assert what they claim, so executing them tests them."""

import ast
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

import qkannai as qk

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs a notebook in an empty folder, away from the user's IPython profile and plotting backend."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    folder = tmp_path / "work"
    folder.mkdir()

    def run(notebook):
        # With no installed kernels to choose from, "python3" is this interpreter.
        kernel = AsyncKernelManager(
            kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), ip="127.0.0.1"
        )
        NotebookClient(notebook, km=kernel, timeout=120).execute(cwd=str(folder), cleanup_kc=True)
        return folder

    return run


@each_notebook
def test_a_notebook_runs_and_draws_with_no_warning_and_leaves_no_file(path, execute):
    notebook = nbformat.read(path, as_version=4)
    folder = execute(notebook)
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    assert not list(folder.iterdir())


def test_a_false_claim_fails_in_this_interpreter(execute):
    claim = f"import sys\nassert sys.executable != {sys.executable!r}"
    with pytest.raises(CellExecutionError, match="AssertionError"):
        execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(claim)]))


def test_all_five_are_found():
    assert [path.name[0] for path in NOTEBOOKS] == list("12345")


@each_notebook
def test_a_notebook_is_stored_without_traces_of_a_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in code_cells(notebook):
        assert (cell.outputs, cell.execution_count, cell.metadata) == ([], None, {})


@each_notebook
def test_a_notebook_makes_assertions_and_uses_only_public_names(path):
    source = "\n".join(cell.source for cell in code_cells(nbformat.read(path, as_version=4)))
    nodes = list(ast.walk(ast.parse(source)))
    assert any(isinstance(node, ast.Assert) for node in nodes)
    assert "from qkannai" not in source
    assert "qkannai." not in source
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert not [node.attr for node in attributes if node.attr.startswith("_")]
    assert {node.attr for node in attributes if ast.unparse(node.value) == "qk"} <= set(qk.__all__)
