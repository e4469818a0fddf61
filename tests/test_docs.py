"""The examples in docstrings, the README and docs/ run, and print what they show."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import lcpfast
from lcpfast._methods import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (lcpfast, lcpfast.gallery, lcpfast.sensitivity)
    for name in module.__all__
    if name != "__version__"
}


def run_examples(text, name, names):
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert runner.run(examples, clear_globs=False).failed == 0
    names.update(examples.globs)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name):
    public = PUBLIC[name]
    assert public.__doc__
    if inspect.isfunction(public):
        for parameter in inspect.signature(public).parameters:
            assert re.search(rf"\b{parameter}\b", public.__doc__.partition("Parameters")[2])
    run_examples(inspect.getdoc(public), name, {"lcpfast": lcpfast, "np": np})


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_pages(page):
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"^```(python|pycon)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            run_examples(code, page.name, names)
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_method_and_option_is_documented():
    text = (ROOT / "docs" / "methods.md").read_text("utf-8")
    for name, entry in METHODS.items():
        for word in name, *entry.options:
            assert re.search(rf"`{word}(`|=)", text), word
