"""The examples and the links in the README, the docs and the notebooks."""

import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from manual_examples import blocks, new_module
from matplotlib import pyplot
from paper_problems import MODELS, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def assert_shows(output, lines):
    """Each line is in the output, in order, with "..." for anything."""
    parts = (" ".join(part.split()) for line in lines for part in line.split("..."))
    assert re.search(".*".join(map(re.escape, parts)), " ".join(output.split())), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_give_what_they_show(page, cli, capfd):
    shutil.copytree(MODELS, "models")
    names = new_module("example")
    for language, file, text in blocks(page):
        if file:
            with Path(file.removeprefix("+")).open(
                "a" if file[0] == "+" else "w", encoding="utf-8"
            ) as out:
                out.write(text)
        elif language == "python":
            exec(text, names)
            assert_shows(capfd.readouterr().out, re.findall("^# (.*)", text, re.M))
        elif language == "console":
            for example in re.split(r"^\$ mrpopt ", text, flags=re.M)[1:]:
                command, *lines = example.splitlines()
                ran = cli(*shlex.split(command))
                assert ran.status == 0, ran.err
                assert_shows(ran.out, lines)
    pyplot.close("all")


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^#)]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
                words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
                assert anchor in [each.replace(" ", "-") for each in words], (page, anchor)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_small_saved_with_outputs_and_public(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert path.stat().st_size < 400_000
    assert all(cell.execution_count for cell in cells)
    assert not re.search(r"\._[a-z]|from mrpopt\.", "".join(cell.source for cell in cells))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_warnings(path):
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=path.parent, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert outputs
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
