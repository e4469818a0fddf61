"""The bench suite as a command. Nothing here depends on a time."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from lcpfast import gallery

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the bench forks")


def bench(folder, *arguments):
    command = [sys.executable, "-m", "bench", "--output", folder, *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)


def tables(folder):
    return json.loads((folder / "results.json").read_text())["tables"]


def test_a_sweep_writes_a_table_json_and_a_plot(tmp_path):
    done = bench(tmp_path, "--problems", "singular_psd", "--sizes", 20, "--peers", "nnls")
    (row,) = tables(tmp_path)["singular_psd"]
    assert row["auto"]["error"] < 1e-9 and row["nnls"]["note"] == "refused"
    assert (
        "| auto" in done.stdout
        and done.stdout.split("\n")[2] in (tmp_path / "results.md").read_text()
    )
    assert (tmp_path / "singular_psd.png").exists()


@pytest.mark.parametrize("form", ["npz", "mtx"])
def test_the_users_own_files(form, tmp_path):
    M, q = gallery.obstacle(5)
    np.savez(tmp_path / "M.npz", M=M.toarray(), q=q, upper=0.5)
    io.mmwrite(tmp_path / "M.mtx", sparse.coo_array(M))
    io.mmwrite(tmp_path / "q.mtx", q[:, None])
    (tmp_path / "M.mtx").write_text((tmp_path / "M.mtx").read_text(), "utf-16")
    (tmp_path / "q.mtx").write_text((tmp_path / "q.mtx").read_text(), "utf-8-sig")
    vector = ["--vector", tmp_path / "q.mtx"] * (form == "mtx")
    bench(tmp_path, "--matrix", tmp_path / f"M.{form}", *vector, "--peers", "none")
    (row,) = tables(tmp_path)[f"M.{form}"]
    assert row["n"] == 25 and row["auto"]["error"] < 1e-9


def test_a_bad_file_is_a_clear_error(tmp_path):
    (tmp_path / "M.mtx").write_text("%%MatrixMarket matrix array real general\n1 1\n2,5\n")
    done = bench(tmp_path, "--matrix", tmp_path / "M.mtx")
    assert done.returncode == 2 and "line 3" in done.stderr and "Traceback" not in done.stderr


def test_a_folder_of_programs_is_counted_against_its_optima(tmp_path):
    M = sparse.csr_array([[0.0, 0, 1], [0, 0, 1], [-1, -1, 0]])  # min -x - 2 y with x + y <= limit
    arrays = {"M_data": M.data, "M_indices": M.indices, "M_indptr": M.indptr, "n_primal": 2}
    arrays |= {"lower": np.zeros(3), "upper": np.full(3, np.inf)}
    for name, limit, optimum in ("right", 3, -6), ("mislabelled", 3, -5), ("empty", -1, np.nan):
        np.savez(tmp_path / f"{name}.npz", q=[-1.0, -2, limit], objective=optimum, **arrays)
    bench(tmp_path / "out", "--programs", tmp_path, "--peers", "highs")
    counts = {row["solver"]: row["right"] for row in tables(tmp_path / "out")["Programs, in sum"]}
    assert counts == {"lcpfast": "2 of 3", "highs": "2 of 3"}
    assert list((tmp_path / "out").glob("*.png"))


def test_a_folder_of_problems_with_friction(tmp_path):
    W, q, _ = gallery.sphere_pile(2, dim=2)
    arrays = {"W_data": W.data, "W_indices": W.indices, "W_indptr": W.indptr}
    np.savez(tmp_path / "pile.npz", q=q, mu=[0.3] * 6, **arrays)
    bench(tmp_path / "out", "--friction", tmp_path, "--peers", "none")
    (row,) = tables(tmp_path / "out")["Coulomb friction"]
    assert row["contacts"] == 6 and row["lcpfast"]["error"] < 1e-9
    np.savez(tmp_path / "other.npz", q=q)
    assert "cannot read" in bench(tmp_path / "out", "--friction", tmp_path).stderr


def test_the_count_of_stages(tmp_path):
    assert bench(tmp_path, "--suites", "stages", "--sizes", 50).returncode == 0
    rows = {(row["class"], row["stage"]): row for row in tables(tmp_path)["The stages of auto"]}
    assert all(row["runs"] >= row["wins"] for row in rows.values())
    assert rows["small", "lemke"]["wins"] > 100 > rows["small", "search"]["wins"] > 0
