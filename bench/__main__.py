"""Time lcpfast beside other solvers. Every answer is checked independently."""

from __future__ import annotations

import argparse
import os
import warnings
from pathlib import Path

import lcpfast
from lcpfast._methods import METHODS

from . import (
    compare,
    contacts,
    factors,
    files,
    form_growth,
    limits,
    nonlinear,
    papers,
    programs,
    report,
    siconos,
    stages,
    targets,
)
from .peers import PEERS
from .session import Session, Table

SUITES = (
    "targets",
    "dense",
    "sparse",
    "growth",
    "papers",
    "factors",
    "programs",
    "friction",
    "nonlinear",
    "stages",
    "limits",
)
FAMILIES = compare.DENSE | compare.SPARSE
_ALL_PEERS = [*dict.fromkeys([*PEERS, *programs.PEERS, *siconos.FRICTION_SOLVERS])]
_QUICK_TARGETS = (
    "R1",
    "S2",
    "S3",
    "S4",
    "D2",
    "D3",
    "D4",
    "D5",
    "L1",
    "L2",
    "L3",
    "C1",
    "C2",
    "C3",
)


def _positive(text: str) -> float:
    if not 0 < float(text) < 1e10:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)

    def several(flag: str, choices: list[str], what: str) -> None:
        hint = f"{what}: {', '.join(choices)}"
        parser.add_argument(flag, nargs="+", choices=choices, metavar="NAME", help=hint)

    several("--suites", [*SUITES], "what to run; by default the first three")
    several("--targets", [*targets.TARGETS], "only these targets")
    several("--problems", [*FAMILIES], "only these kinds of problem")
    several("--methods", ["auto", *METHODS], "lcpfast's methods to show beside auto")
    several("--peers", ["none", *_ALL_PEERS], "only these peers")
    add = parser.add_argument
    add("--sizes", nargs="+", type=lambda n: int(_positive(n)) or 1, metavar="N", help="unknowns")
    add("--full", action="store_true", help="all targets, kinds and sizes, and more repeats")
    add("--limit", type=_positive, help="seconds for one call of a peer (3, or 20 with --full)")
    add("--matrix", type=Path, help="your own M: Matrix Market, or .npz with M, q, lower, upper")
    add("--vector", type=Path, help="your own q, unless it is in the .npz")
    add("--programs", type=Path, metavar="FOLDER", help="linear and quadratic programs, as .npz")
    add("--friction", type=Path, metavar="FOLDER", help="problems with friction, as .npz")
    add("--contact", type=Path, metavar="FOLDER", help="steps for solve_contact, as .npz")
    add("--output", type=Path, default=Path("bench-results"), help="the folder for the results")
    return parser


def _run(suite: str, session: Session, args: argparse.Namespace) -> None:
    def chosen(families: dict[str, compare.Family], quick: int) -> dict[str, compare.Family]:
        names = args.problems or list(families)[: None if args.full else quick]
        return {name: families[name] for name in names if name in families}

    if suite == "targets":
        targets.run(session, args.targets or [*(targets.TARGETS if args.full else _QUICK_TARGETS)])
    elif suite == "dense":
        sizes = (
            [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 4000] if args.full else [10, 100, 1000]
        )
        compare.sweep(session, chosen(compare.DENSE, 1), sizes)
    elif suite == "sparse":
        sizes = [100, 1000, 10_000, 100_000, 10**6] if args.full else [5000, 50_000]
        compare.sweep(session, chosen(compare.SPARSE, 2), sizes)
    elif suite == "growth":
        sizes = [10_000, 62_500, 250_000, 10**6, 4 * 10**6][: None if args.full else 3]
        compare.growth(session, chosen(compare.SPARSE, 2), sizes)
        if not args.problems:
            form_growth.run(session)
    elif suite == "programs":
        programs.run(session)
    elif suite == "friction":
        contacts.run(session)
    elif suite == "nonlinear":
        nonlinear.run(session)
    elif suite == "limits":
        limits.run(session)
    elif suite == "stages":
        stages.run(session)
    elif suite == "factors":
        factors.run(session)
    else:
        papers.run(session)


def _folder(given: Path | None, variable: str) -> Path | None:
    named = os.environ.get(f"LCPFAST_{variable}")
    return given or (Path(named) if named else None)


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(arguments)
    peers = [name for name in args.peers or _ALL_PEERS if name != "none"]
    limit = args.limit or (20 if args.full else 3)
    folder, friction = _folder(args.programs, "PROGRAMS"), _folder(args.friction, "FRICTION")
    folders = folder, friction, _folder(None, "CORPUS"), _folder(args.contact, "CONTACT")
    session = Session(args.full, args.sizes, args.methods or [], peers, limit, *folders)
    if "programs" in (args.suites or ()) and not folder:
        parser.error("the suite of programs needs --programs, or LCPFAST_PROGRAMS")
    if args.vector and not args.matrix:
        parser.error("--vector needs --matrix")
    try:
        own = files.load(args.matrix, args.vector) if args.matrix else None
        if args.programs or "programs" in (args.suites or ()):
            programs.load_all(folder)
        if friction and (args.friction or "friction" in (args.suites or ())):
            contacts.load_all(friction)
        args.output.mkdir(parents=True, exist_ok=True)
    except (ValueError, TypeError, OSError) as error:
        parser.error(str(error))
    implied = [
        *["targets"] * bool(args.targets),
        *["programs"] * bool(args.programs and not args.targets),
        *["friction"] * bool(args.friction and not args.targets),
        *["dense", "sparse"] * bool(args.problems or (args.sizes or args.methods) and not own),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lcpfast.SolveWarning)
        if own:
            row = compare.compare(session, own, (), set())
            session.tables.append(Table(args.matrix.name, [row]))
            print(report.markdown(session.tables[0]))
        for suite in args.suites or implied or (() if own else SUITES[:3]):
            shown = len(session.tables)
            _run(suite, session, args)
            print("\n".join(map(report.markdown, session.tables[shown:])), flush=True)
    report.write(session.tables, args.output)
    print(f"The tables, the JSON and the plots are in {args.output}")


if __name__ == "__main__":
    main()
