"""Imports run one way, as docs/architecture.md says. Those inside functions count too."""

import ast
from pathlib import Path

import eigencal

PACKAGE = Path(eigencal.__file__).parent
# Lowest first. Whatever is not named joins the layers, and stands above them all.
LAYERS = [
    {"_errors", "_progress", "_version"},
    {"_limits"},
    {"_checks", "_text"},
    {"_native"},
    {"gp"},
    {"kernels"},
    {"inference"},
    {"samplers"},
    {"quantum"},
    {"io", "jit", "report"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    """The top-level modules and subpackages of eigencal that a file imports."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("eigencal.")}


def test_imports_run_one_way():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), imported, path.name)
        for path in PACKAGE.rglob("*.py")
        for imported in imported_parts(path)
    }
    assert {("quantum", "inference"), ("cli", "io")} <= {edge[:2] for edge in edges}
    upward = [
        f"{part} ({file}) imports {imported}"
        for part, imported, file in sorted(edges)
        if part in HEIGHTS
        and imported != part
        and HEIGHTS.get(imported, len(LAYERS)) >= HEIGHTS[part]
    ]
    assert upward == []
    assert {part for part, imported, _ in edges if imported == "cli"} == {"__main__"}
