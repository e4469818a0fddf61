"""The results as Markdown tables, JSON and plots."""

from __future__ import annotations

import json
import math
import os
import platform
from contextlib import redirect_stdout, suppress
from dataclasses import asdict
from importlib import metadata
from io import StringIO
from pathlib import Path
from typing import Any

import lcpfast
from lcpfast._methods import METHODS

from .measure import Timing
from .session import Table


def machine() -> dict[str, Any]:
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0][3:]
    with redirect_stdout(StringIO()) as config:
        lcpfast.show_config()
    versions = {}
    for package in "pyamg", "quantecon", "daqp", "piqp", "osqp", "clarabel":
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": os.cpu_count(),
        "config": "; ".join(config.getvalue().splitlines()),
        "versions": versions,
    }


def _text(cell: Any) -> str:
    if not isinstance(cell, Timing):
        return str(cell)
    if cell.note or cell.seconds is None:
        return cell.note
    factor, unit = (1, "s") if cell.seconds >= 0.9995 else (1e3, "ms")
    factor, unit = (1e6, "µs") if cell.seconds < 0.9995e-3 else (factor, unit)
    return f"{cell.seconds * factor:.3g} {unit}"


def _columns(table: Table) -> list[str]:
    return list(dict.fromkeys(name for row in table.rows for name in row))


def markdown(table: Table) -> str:
    names = _columns(table)
    lines = [names, *([_text(row.get(name, "")) for name in names] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    body = "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
    return f"## {table.title}\n\n{body}\n"


def _plot(table: Table, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name in _columns(table):
        cells = [(row["n"], row.get(name)) for row in table.rows]
        points = [(n, t.counted) for n, t in cells if isinstance(t, Timing) and not t.note]
        if points:
            bold: Any = {"color": "black", "linewidth": 2.5, "zorder": 3} if name == "auto" else {}
            label = f"lcpfast, {name}" if name == "auto" or name in METHODS else name
            axes.loglog(*zip(*points, strict=True), "o-", markersize=3, label=label, **bold)
    axes.set(title=table.title, xlabel="unknowns", ylabel="seconds")
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=110)


def _plot_profile(table: Table, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, ratios in table.ratios_to_fastest().items():
        shares = [(k + 1) / len(ratios) for k in range(len(ratios))]
        axes.step([min(ratio, 1e6) for ratio in sorted(ratios)], shares, where="post", label=name)
    axes.set(title=table.title, xlabel="time over the fastest solver's", ylabel="share solved")
    axes.set(xscale="log", xlim=(1, 100), ylim=(0, 1))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    figure.savefig(path, dpi=110)


def _plain(cell: Any) -> Any:
    if not isinstance(cell, Timing):
        return cell
    return {k: None if v == math.inf else v for k, v in asdict(cell).items()}


def write(tables: list[Table], folder: Path) -> None:
    facts = machine()
    header = "".join(f"- {name}: {value}\n" for name, value in facts.items())
    text = "\n".join([f"# lcpfast benchmarks\n\n{header}", *map(markdown, tables)])
    (folder / "results.md").write_text(text, "utf-8")
    data = {t.title: [{k: _plain(v) for k, v in row.items()} for row in t.rows] for t in tables}
    (folder / "results.json").write_text(json.dumps({"machine": facts, "tables": data}, indent=1))
    try:
        for table in tables:
            if table.plot or table.profile:
                (_plot if table.plot else _plot_profile)(table, folder / f"{table.title}.png")
    except ImportError:
        print("No plots were drawn. To get them: pip install matplotlib")
