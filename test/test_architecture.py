"""The package's imports point one way, and a class's name says which class it is."""

import ast
from functools import cache
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "shadow_localization"
#: From the top down. A package may import only from those in later rows, and from its own row.
LAYERS = ["cli", "ros bench", "check sim view", "files sensors", "core"]
CORE_LAYERS = ["online", "batch", "calibration paper", "inference", "geometry model"]


@cache
def modules():
    paths = sorted(PACKAGE.rglob("*.py"))
    return {path.relative_to(PACKAGE).parts: ast.parse(path.read_bytes()) for path in paths}


def imports(tree):
    """The package's own modules that a file imports, each as the parts of its name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            for alias in node.names:
                top, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if top == PACKAGE.name:
                    yield tuple(rest)


@pytest.mark.parametrize(("parent", "layers"), [((), LAYERS), (("core",), CORE_LAYERS)])
def test_imports_point_down(parent, layers):
    depth = len(parent) + 1
    rank = {(*parent, name): n for n, layer in enumerate(layers) for name in layer.split()}
    folders = {path[:depth] for path in modules() if path[: depth - 1] == parent and path[depth:]}
    assert folders == rank.keys()
    upward = [
        f"{'/'.join(path)} imports {'.'.join(name)}"
        for path, tree in modules().items()
        for name in imports(tree)
        if rank.get(name[:depth], len(layers)) < rank.get(path[:depth], 0)
    ]
    assert not upward


def test_no_tuned_constant_is_set_twice():
    tree = modules()["core", "inference", "tuning.py"]
    names = [
        n.id
        for n in ast.walk(tree)
        if isinstance(getattr(n, "ctx", None), ast.Store) and isinstance(n, ast.Name)
    ]
    assert sorted(names) == sorted(set(names))


def test_no_two_classes_have_one_name():
    nodes = (node for tree in modules().values() for node in ast.walk(tree))
    names = [node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef)]
    assert sorted(names) == sorted(set(names))
