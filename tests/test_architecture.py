"""Imports run one way, as docs/architecture.md says, and `inverse` uses no private name of `zgvjax`."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import zgvjax
from zgvjax import engine, plot

ROOT = Path(__file__).parents[1]
# A part imports only from those before it.
ORDER = {
    "zgvjax": "arrays checks tables materials waveguide solvers resonances response sensitivity continuation "
    "plot engine __init__",
    "inverse": "units phrases threads files grids measurements model readers spectrum record draws "
    "report result fitting curves joint solve posterior planning scan_result scanning __init__ app cli",
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for package in ORDER
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """Each module that it imports anywhere, with the name taken from it or None."""
    for node in ast.walk(FILES[module]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in FILES else (node.module, alias.name)


def place(module):
    package, part, *_ = *module.split("."), "__init__"
    return list(ORDER).index(package), ORDER[package].split().index(part)


def test_imports_run_one_way_and_have_no_cycle():
    graph = {module: {other for other, _ in imports(module) if other in FILES} - {module} for module in FILES}
    assert len(graph) > 100
    assert [(a, b) for a in graph for b in graph[a] if place(b) > place(a)] == []
    TopologicalSorter(graph).prepare()


def attributes(package, context):
    nodes = (node for name, tree in FILES.items() if name.startswith(package) for node in ast.walk(tree))
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, context):
            yield node.attr
        elif context is ast.Store and isinstance(node, ast.FunctionDef):
            yield node.name
        elif context is ast.Store and isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


@pytest.mark.parametrize("module", [zgvjax, engine, plot], ids=lambda module: module.__name__)
def test_inverse_takes_only_what_is_exported(module):
    taken = {pair for name in FILES if name.startswith("inverse") for pair in imports(name)}
    assert {other for other, _ in taken if other.startswith("zgvjax")} <= {
        "zgvjax",
        "zgvjax.engine",
        "zgvjax.plot",
    }
    assert {name for other, name in taken if other == module.__name__} <= {*module.__all__, None}


def test_inverse_reads_no_private_attribute_of_the_forward_model():
    theirs = {name for name in attributes("zgvjax", ast.Store) if name[0] == "_" and name[-1] != "_"}
    assert {"_seed", "_section"} <= theirs
    assert theirs & set(attributes("inverse", ast.Load)) <= set(attributes("inverse", ast.Store))
