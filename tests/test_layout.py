"""The folders are the layers of docs/architecture.md, and imports point down them, never up."""

import re
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "src" / "lcpfast"

# Each folder's members, from the top down. Those on one line do not import each other.
LAYERS = {
    (): [
        "__init__",
        "gallery sensitivity capi torch jax numba __main__",
        "_forms",
        "_api",
        "_auto",
        "_methods",
        "_linalg",
        "_core",
        "_kernels",
    ],
    ("_methods",): [
        "exhaustive friction modulus pivoting",
        "newton relaxation",
        "manual",
        "__init__",
        "base directions scaled_problem",
    ],
    ("_kernels",): [
        "auto",
        "exhaustive friction modulus newton pivoting",
        "relaxation",
        "linalg",
        "core",
        "runtime",
        "native float_state __init__",
    ],
}
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]


def imports_of(parts, text):
    for dots, module, names in re.findall(
        r"^\s*from (\.+|lcpfast\b\.?)(\S*) c?import (.*)", text, re.M
    ):
        base = parts[: -len(dots)] if dots.startswith(".") else ()
        yield (*base, *module.split(".")) if module else (*base, re.split("[, ]", names)[0])


def upward_imports(parts, text):
    for folder, lines in LAYERS.items():
        depth = {name: k for k, line in enumerate(lines) for name in line.split()}
        size = len(folder)
        for target in imports_of(parts, text):
            if parts[:size] == target[:size] == folder and len(target) > size:
                own, other = parts[size], target[size]
                if own != other and depth.get(other, depth["__init__"]) <= depth[own]:
                    yield ".".join(target)


def test_imports_point_down():
    assert PACKAGE / "_api" / "solve.py" in SOURCES
    for path in SOURCES:
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        assert not list(upward_imports(parts, path.read_text("utf-8"))), path


@pytest.mark.parametrize(
    "module, line",
    [
        ("_core.run", "    from .._linalg.factors import factorize"),
        ("_methods.newton.interior", "from ..pivoting.lemke import LemkePath"),
        ("_kernels.linalg.factor", "from lcpfast._kernels.pivoting.partition cimport Partition"),
    ],
)
def test_an_upward_import_is_noticed(module, line):
    assert list(upward_imports(tuple(module.split(".")), line))


def test_the_tests_mirror_the_folders():
    for folder in [*PACKAGE.glob("_[a-z]*/"), *PACKAGE.glob("_methods/[a-z]*/")]:
        if folder.is_dir():
            mirror = TESTS / str(folder.relative_to(PACKAGE)).removeprefix("_")
            assert list(mirror.glob("test_*.py")), mirror
