"""The rules of the source's structure that import-linter cannot state."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import mrpopt

SOURCE = Path(mrpopt.__file__).parent
MAY_ASK_THE_KIND = ("model", "solver", "simulation")
MOST_TESTS_OF_THE_KIND = 25

MODEL_CLASSES = {"Workshop", "Chain", "FleetChain", "Fleet", "CustomChain"}
KIND_CONSTANTS = {"AMPLE", "OWN_RULES", "KINDS"}
# Reading any of these is a test. Some are no longer defined, and are listed so that none returns.
KIND_FLAGS = {
    *("states_own_rules", "has_one_chain", "is_one_chain", "follows_paper", "in_batches"),
    *("is_simulated", "is_ample", "own_class"),
}
# Only a workshop has named kinds, and only a user's chain has no kinds at all.
KIND_LISTS = {"named_kinds", "kinds"}
MUTATORS = {"update", "setdefault", "pop", "popitem", "clear", "__setitem__", "__delitem__"}


def modules():
    for path in sorted(SOURCE.rglob("*.py")):
        yield path.relative_to(SOURCE), ast.parse(path.read_text("utf-8"))


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def names_in(*nodes):
    return {name_of(part) for node in nodes for part in ast.walk(node)}


def truth_values(node):
    """Return the children of a node that are used as true or false."""
    match node:
        case ast.If() | ast.IfExp() | ast.While() | ast.Assert():
            return [node.test]
        case ast.comprehension():
            return node.ifs
        case ast.BoolOp():
            return node.values
        case ast.UnaryOp(op=ast.Not()):
            return [node.operand]
        case ast.Call(func=ast.Name("bool")):
            return node.args
    return []


def is_a_models_list_of_kinds(node):
    if isinstance(node, ast.NamedExpr):
        return is_a_models_list_of_kinds(node.value)
    if isinstance(node, ast.Attribute) and node.attr in KIND_LISTS:
        return bool(names_in(node.value) & {"model", "_model", "model_of"})
    return name_of(node) == "named_kinds"


def asks_the_kind(node):
    match node:
        case ast.Call(func=ast.Name("isinstance" | "issubclass"), args=[_, classes]):
            return bool(names_in(classes) & MODEL_CLASSES)
        case ast.Call(func=ast.Name("hasattr"), args=[_, ast.Constant("moves" | "kinds")]):
            return True
        case ast.MatchClass():
            return name_of(node.cls) in MODEL_CLASSES
        case ast.Compare():
            sides = [node.left, *node.comparators]
            sides += [x for side in sides for x in getattr(side, "elts", ())]
            is_named = {*map(name_of, sides)} & {"System", *MODEL_CLASSES, *KIND_CONSTANTS}
            return bool(is_named) or any(getattr(x, "value", None) == "ample" for x in sides)
        case ast.Call(func=ast.Name("is_plain")):
            return True
        case ast.Attribute() | ast.Call(func=ast.Name()):
            return name_of(getattr(node, "func", node)) in KIND_FLAGS
        case ast.Name(ctx=ast.Store()):  # A flag that is computed on the spot counts once.
            return node.id in KIND_FLAGS
    return False


def lines_that_ask_the_kind(tree):
    nodes = list(ast.walk(tree))
    tests = [node for node in nodes if asks_the_kind(node)]
    tests += [x for node in nodes for x in truth_values(node) if is_a_models_list_of_kinds(x)]
    return sorted({node.lineno for node in tests})


def is_namespace(node):
    is_call = isinstance(node, ast.Call) and name_of(node.func) == "vars"
    return is_call or name_of(node) == "__dict__"


def writes_to_a_namespace(node):
    match node:
        case ast.Subscript(ctx=ast.Store() | ast.Del()):
            return is_namespace(node.value)
        case ast.Attribute() if node.attr in MUTATORS:
            return is_namespace(node.value)
        case ast.Assign() | ast.NamedExpr():  # An alias could be written to later.
            return is_namespace(node.value)
    return False


@pytest.mark.parametrize(
    ("code", "is_counted"),
    [
        ("isinstance(x, System | Workshop)", True),
        ("type(x) is System", True),
        ("x.repairers == AMPLE", True),
        ("x not in (None, 'ample')", True),
        ("model.crew.is_ample", True),
        ("is_simulated = x.method != 'exact'", True),
        ("1 if model_of(x).kinds else 0", True),
        ("isinstance(x, System)", False),
        ("[kind.name for kind in model.kinds]", False),
    ],
)
def test_what_counts_as_a_test_of_the_kind_of_model(code, is_counted):
    assert lines_that_ask_the_kind(ast.parse(code)) == [1] * is_counted


def test_the_upper_layers_seldom_ask_what_kind_of_model_they_have():
    places = [
        f"{path}:{line}"
        for path, tree in modules()
        if path.parts[0] not in MAY_ASK_THE_KIND
        for line in lines_that_ask_the_kind(tree)
    ]
    remedy = "Ask the normal form or the engine's capabilities for what is needed instead."
    assert len(places) <= MOST_TESTS_OF_THE_KIND, "\n".join([remedy, *places])


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("mrpopt", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(imports) > 100
    TopologicalSorter(imports).prepare()  # A CycleError lists the modules of a circle.


def test_nothing_is_written_through_vars():
    writers = {
        path.as_posix()
        for path, tree in modules()
        if any(map(writes_to_a_namespace, ast.walk(tree)))
    }
    # These two fill the `__dict__` of a new `Counts` or `Measures`, which speeds up a small solve.
    assert writers == {"model/chain.py", "solver/measures.py"}
