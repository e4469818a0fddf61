"""The user's own problem, from .npz or Matrix Market files."""

from __future__ import annotations

import bz2
import gzip
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

import lcpfast
from lcpfast.gallery import Example


def _matrix_market(path: Path) -> Any:
    """SciPy's reader knows no byte-order mark, and reads 2,5 or 2D1 as 2 without a word."""
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix, open)
    with opener(path, "rb") as file:
        raw = file.read()
    encoding = "utf-16" if raw.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
    lines = raw.decode(encoding, "replace").replace("\xa0", " ").splitlines()
    for number, line in enumerate(lines, 1):
        if not line.lstrip().startswith("%") and re.search(r"[^0-9eE+.\s-]", line):
            raise ValueError(f"line {number} is {line[:60]!r}; write numbers like -2.5e1")
    return io.mmread(BytesIO("\n".join([*lines, ""]).encode()))


def _read(path: Path, name: str) -> dict[str, Any]:
    """The arrays in a file; a lone one gets this name."""
    try:
        with path.open("rb") as file:
            start = file.read(6)
        if start == b"\x93NUMPY":
            return {name: np.load(path)}
        if not start.startswith(b"PK"):
            return {name: _matrix_market(path)}
        with np.load(path) as archive:
            if "format" in archive:
                return {name: sparse.load_npz(path)}
            wanted = ("M", "q", "lower", "upper") if name == "M" else ("q",)
            return {key: archive[key] for key in wanted if key in archive}
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"cannot read {path} as .npz, .npy or Matrix Market: {error}") from error


def load(matrix_path: Path, vector_path: Path | None) -> Example:
    data = _read(matrix_path, "M") | (_read(vector_path, "q") if vector_path else {})
    if not {"M", "q"} <= data.keys():
        raise ValueError("give one .npz with the arrays M and q, or a file for each")
    M, q = data["M"], data["q"]
    q = np.ravel(q.toarray() if sparse.issparse(q) else q)
    bounds = {"lower": data.get("lower", 0.0), "upper": data.get("upper", np.inf)}
    lcpfast.residual(M, q, np.zeros(len(q)), **bounds)  # refuses bad data, and says why
    M = sparse.csr_array(M, dtype=float) if sparse.issparse(M) else np.array(M, float)
    return Example(M, q.astype(float), None, *(np.squeeze(b) + 0.0 for b in bounds.values()))
