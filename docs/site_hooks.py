"""MkDocs hooks that make a site of the Markdown as it stands, and add the generated reference."""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

import mrpopt

ROOT = Path(__file__).parents[1]
REFERENCE = {
    "reference.md": mrpopt,
    "reference-strategies.md": mrpopt.strategies,
    "reference-plots.md": mrpopt.plots,
}


def on_config(config):
    """List the pages in the order in which the README's table names them, and then any others."""
    readme = (ROOT / "README.md").read_text("utf-8")
    table = "\n".join(re.findall(r"^\|.*", readme, re.M))
    others = sorted(page.name for page in ROOT.glob("docs/*.md"))
    pages = dict.fromkeys(re.findall(r"\(docs/([\w-]+\.md)", table) + others)
    config.nav = [{"Start": "index.md"}, *pages, {"Reference": list(REFERENCE)}]


def on_files(files, config):
    """Add the README as the first page, the reference, and the models and notebooks."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    listed = set()
    for page, module in REFERENCE.items():
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        names = [name for name, thing in things.items() if callable(thing) and thing not in listed]
        listed.update(things.values())
        entries = [f"::: {module.__name__}.{name}" for name in names]
        text = "\n\n".join([f"# {module.__name__}", module.__doc__, *entries])
        files.append(File.generated(config, page, content=text))
    for path in (*ROOT.glob("models/*.*"), *ROOT.glob("notebooks/*.ipynb")):
        place = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, place, abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Point the links at the site's own layout, and show a code block's file name as its title."""
    markdown = re.sub(r"\]\((?:\.\./|docs/)", "](", markdown).replace("](README.md", "](index.md")
    return re.sub(r"^```(\w+) \+?(\S+)$", r'```\1 title="\2"', markdown, flags=re.M)


class Examples(griffe.Extension):
    """Shows a docstring's `Example:` as a console session. Griffe knows only the plural."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
