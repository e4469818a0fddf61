"""The table of methods, as text for `help(solve)`."""

from __future__ import annotations

from textwrap import wrap

from . import METHODS


def method_list(indent: str) -> str:
    lines = []
    for name, entry in METHODS.items():
        flags = {"bounds": entry.bounds, "friction": entry.friction, "an operator": entry.operators}
        takes = [word for word, is_taken in flags.items() if is_taken]
        text = f"For {entry.suits}."
        text += f" Takes {' and '.join(takes)}." * bool(takes)
        text += f" Options: {', '.join(f'`{word}`' for word in entry.options)}." * bool(
            entry.options
        )
        lines += [f'``"{name}"``', *wrap(text, 80, initial_indent="    ", subsequent_indent="    ")]
    return f"\n{indent}".join(lines)
