import os

import numpy as np
import pytest

import lcpfast
from lcpfast._core import machine


@pytest.fixture
def container(tmp_path, monkeypatch):
    """A machine of 32 cores, with the given control groups."""

    def enter(memberships, **files):
        for name, text in {"cgroup": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        machine._quota.cache_clear()
        machine.memory_limit.cache_clear()

    monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(32), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    yield enter
    enter("")


@pytest.mark.parametrize(
    "memberships, files, cores",
    [
        ("0::/", {"cpu.max": "max 100000\n"}, 32),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "600000 100000"}, 2),
        ("0::/not/mounted", {"cpu.max": "400000 100000"}, 4),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "500", "cpu/cpu.cfs_period_us": "100"}, 5),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 32),
        ("0::/", {"cpu.max": ""}, 32),
        ("nonsense", {}, 32),
    ],
)
def test_threads_keep_to_the_quota(container, memberships, files, cores):
    container(memberships, **files)
    assert [machine.worker_count(k) for k in (None, -1, 40)] == [min(cores, 8), cores, 40]


@pytest.mark.parametrize(
    "value, threads", [("1", 1), (" 3,2", 3), ("16", 16), ("99", 32), ("0", 8), ("", 8), ("x", 8)]
)
def test_the_default_follows_omp_num_threads(container, monkeypatch, capsys, value, threads):
    container("")
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    lcpfast.show_config()
    assert f"default workers: {threads}\n" in capsys.readouterr().out
    assert machine.worker_count(2) == 2


@pytest.mark.parametrize(
    "memberships, name",
    [("0::/a", "memory.max"), ("4:memory:/a", "memory/a/memory.limit_in_bytes")],
)
def test_a_factor_keeps_to_the_memory_limit(container, memberships, name):
    M = lcpfast.gallery.grid_matrix(100)
    container(memberships, **{name: "max"})
    assert lcpfast.solve(M, -np.ones(10_000), method="block-pivot").success
    container(memberships, **{name: "1000000\n"})
    with pytest.raises(MemoryError, match="factorisation would take"):
        lcpfast.solve(M, -np.ones(10_000), method="block-pivot")
