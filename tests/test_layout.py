"""Imports point down the list in docs/architecture.md, never up."""

import ast
from pathlib import Path

import lcpfast

LAYERS = [
    ("__init__",),
    ("gallery", "sensitivity", "_config"),
    ("_active_set",),
    ("_solver", "_batch"),
    ("_driver",),
    ("_auto",),
    ("_methods",),
    ("_analysis", "_classes", "_perron", "_spectrum"),
    ("_run",),
    ("_problem", "_result"),
    ("_matrix", "_linear"),
    ("_frontal",),
    ("_hubs",),
    ("_input", "_labels", "_background"),
    ("_kernels",),
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_imports_point_one_way():
    root = Path(lcpfast.__file__).parent
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module] if node.module else [a.name for a in node.names]:
                    assert DEPTH[name.split(".")[0]] >= DEPTH[parts[0]], f"{path} imports {name}"
