"""Programs with their own main(), built against the installed package and run outside its venv."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT, SCRIPTS = Path(__file__).parents[1], Path(sysconfig.get_path("scripts"))
pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("c++"), reason="it needs c++"
)


def run(*command, cwd=None, **variables):
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIRTUAL_ENV"))
    }
    environment |= {"PATH": os.defpath} | variables
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def config(*flags):
    return run(sys.executable, "-m", "lcpfast", *flags)


def test_the_example_builds_with_cmake(tmp_path):
    cmake, found = (
        shutil.which("cmake", path=SCRIPTS) or shutil.which("cmake"),
        config("--cmakedir"),
    )
    run(cmake, "-S", ROOT / "examples" / "cpp", "-B", tmp_path, f"-Dlcpfast_DIR={found}")
    run(cmake, "--build", tmp_path)
    assert run(tmp_path / "falling_stack").splitlines() == [
        "solved: the top box is at 20.000, and moves at 0.000",
        "solved: the top box is at 11.000, and moves at 2.000",
    ]


@pytest.mark.parametrize("way", ["pkg-config", "lcpfast-config"])
def test_a_program_keeps_its_signals_traps_and_threads(way, tmp_path):
    if way == "pkg-config":
        tool = shutil.which("pkg-config", path=SCRIPTS) or shutil.which("pkg-config")
        flags = run(tool, "--cflags", "--libs", "lcpfast", PKG_CONFIG_PATH=config("--pkgconfigdir"))
    else:
        flags = config("--cflags", "--libs")
    options = ["-Wall", "-Wextra", "-Werror", "-pthread", *flags.split()]
    options += ["-DSANITIZED"] * bool(os.environ.get("LCPFAST_SANITIZED"))
    run(
        "cc",
        "-c",
        "-std=c99",
        ROOT / "tests/callers/another_file.c",
        *(o for o in options if o[:2] == "-I"),
        cwd=tmp_path,
    )
    run("c++", ROOT / "tests/callers/guards.cpp", "another_file.o", *options, cwd=tmp_path)
    assert run(tmp_path / "a.out") == "kept"
