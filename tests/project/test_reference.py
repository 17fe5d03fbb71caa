"""The public names' docstrings, from which `make docs` makes the reference."""

import doctest
import inspect
import re
import shutil

import pytest
from matplotlib import pyplot
from paper_problems import ROOT

import mrpopt

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mrpopt, mrpopt.strategies, mrpopt.plots)
    for name in module.__all__
    if callable(getattr(module, name))
    and not (module is mrpopt.strategies and name in mrpopt.__all__)
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented(name):
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/python.md").read_text("utf-8"))
    assert name.rpartition(".")[2] in listed
    assert inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstrings_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "models", "models")
    names = {name: getattr(mrpopt, name) for name in mrpopt.__all__} | {"mrpopt": mrpopt}
    names |= {name: getattr(mrpopt.strategies, name) for name in mrpopt.strategies.__all__}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
        runner.run(example, out=report.append)
    pyplot.close("all")
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_its_sections_and_names_each_argument(name):
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert "Example:" in text
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert ("Returns:" in text) == (signature.return_annotation is not None)
        assert not signature.parameters or "Raises:" in text
        described = re.findall(r"^    ([\w, ]+):", text.partition("Args:")[2], re.M)
        assert set(signature.parameters) <= set(", ".join(described).split(", "))
