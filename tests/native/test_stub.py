"""The extension's stub against the extension itself."""

import ast
from importlib.resources import files

import pytest

from eigencal.native import cpp

STUB = ast.parse((files("eigencal.native") / "_portable.pyi").read_text(encoding="utf-8"))
CLASSES = [node for node in STUB.body if isinstance(node, ast.ClassDef)]


def public(names):
    return {name for name in names if not name.startswith("_")}


def declared_in(scope):
    return {
        node.target.id if isinstance(node, ast.AnnAssign) else node.name
        for node in scope.body
        if isinstance(node, ast.AnnAssign | ast.ClassDef | ast.FunctionDef)
    }


def test_the_stub_has_the_names_of_the_module():
    assert public(declared_in(STUB)) == public(vars(cpp))


@pytest.mark.parametrize("stub", CLASSES, ids=lambda stub: stub.name)
def test_the_stub_has_the_members_of_each_class(stub):
    assert public(declared_in(stub)) == public(vars(getattr(cpp, stub.name)))
