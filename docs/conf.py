"""Sphinx's settings. `make docs` turns every warning into an error."""

from typing import Any

from sphinx.ext.autodoc.mock import _MockObject
from sphinx.util import logging

import lcpfast

project, release = "lcpfast", lcpfast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
default_role = "literal"
napoleon_custom_sections = [("Attributes", "params_style")]
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch", "jax", "numba", "llvmlite"]
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "undoc-members": True}


def is_a_field(app: Any, kind: str, name: str, value: Any, skip: bool, options: Any) -> bool:
    """Fields are described under Attributes, in their class's docstring."""
    is_code = callable(value) or isinstance(value, property | classmethod)
    return skip or not is_code


def require_docstring(app: Any, kind: str, name: str, value: Any, options: Any, lines: Any) -> None:
    if not any(lines):
        logging.getLogger(__name__).warning(f"{name} is public, but has no docstring")


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", is_a_field)
    app.connect("autodoc-process-docstring", require_docstring)


# What the layers use to register their rules, and Sphinx's mocks lack
_MockObject.__setitem__ = lambda *_: None
_MockObject.apply = None
