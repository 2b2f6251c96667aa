"""The manual's commands and Python examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import probecast
from probecast.cli.main import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            if words[:1] == ["cd"]:
                monkeypatch.chdir(words[1])
            elif words and words[:2] != ["python3", "run.py"]:  # CI itself runs the set-up commands
                assert words[0] == "probecast", line
                assert run(words[1:]) in ((0, 1) if "--require-conformity" in words else (0,)), line


def test_the_notebook_goes_from_a_dataframe_to_a_report(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    # The saved task gives the same numbers. That is checked in the notebook's own process, since the last
    # digits differ between a process that has compiled the kernels and one that has loaded them.
    again = 'probecast.evaluate("flange.toml").to_dataframe()'
    check = f'assert {again}.equals(probecast.load_result("flange.json").to_dataframe())'
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    assert sum("image/png" in data for data in shown) == 2
    assert any("Value ± U" in data.get("text/html", "") for data in shown)
    # What its text says of the results:
    result = probecast.load_result(tmp_path / "flange.json")
    assert result.characteristics["form"].conformity.decision == "undecided"
    assert "undecided" not in shown[-1]["text/plain"]
    assert "Flange" in (tmp_path / "flange.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
