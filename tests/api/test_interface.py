"""The released interface. It may grow, but nothing that is listed here may change or go.

tests/c_api.py pins the C signatures.
"""

import inspect
import re
from pathlib import Path

import c_api
import pytest

import lcpfast
from lcpfast import gallery, sensitivity
from lcpfast._methods import METHODS

RELEASED = Path(__file__).with_name("released_interface.txt").read_text("utf-8").splitlines()
MODULES = {"lcpfast": lcpfast, "gallery": gallery, "sensitivity": sensitivity}
KEYWORD_ONLY = inspect.Parameter.KEYWORD_ONLY


def facts_of_call(name, function):
    """A position counts only where a caller can rely on it."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = parameter.kind.name.lower() if parameter.kind >= KEYWORD_ONLY else place
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({where}: {parameter.name}{default})"


def facts_of(name, value):
    yield name
    if value is lcpfast.Status:
        yield from (f"{name}.{member.name} = {member.value}" for member in value)
    elif inspect.isfunction(value):
        yield from facts_of_call(name, value)
    elif inspect.isclass(value) and not issubclass(value, Warning):
        yield from facts_of_call(name, value)
        for member, own in vars(value).items():
            if not member.startswith("_"):
                yield from facts_of(f"{name}.{member}", own)


def interface():
    for prefix, module in MODULES.items():
        for name in module.__all__:
            yield from facts_of(f"{prefix}.{name}", getattr(module, name))
    for name, entry in METHODS.items():
        yield f"method {name}"
        yield from (
            f"method {name} takes {word}" for word in entry.options + ("bounds",) * entry.bounds
        )
    header = Path(lcpfast.get_include(), "lcpfast.h").read_text("utf-8")
    yield from re.findall(r"LCPFAST_\w+ = -?\d", header)
    for declaration in re.findall(r"^static [^;{]*\(\*lcpfast_[^;]*", header, re.M):
        yield " ".join(declaration.split())


def test_all_that_was_released_is_still_there():
    assert len(RELEASED) > 300 and not set(RELEASED) - set(interface())


def test_no_released_call_needs_a_new_argument():
    for fact in set(interface()) - set(RELEASED):
        call = re.fullmatch(r"([\w.]+)\((?!var_)\w+: \w+\)", fact)
        assert not (call and call[1] in RELEASED), fact


@pytest.mark.parametrize("name", c_api.SIGNATURES)
def test_cython_callers_find_the_signature_they_were_compiled_against(name):
    assert f'"{c_api.SIGNATURES[name]}"' in repr(lcpfast.capi.__pyx_capi__[name])
