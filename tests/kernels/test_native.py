import os
import shutil
import subprocess
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
HEADER = TESTS.parent / "src" / "lcpfast" / "_kernels" / "native" / "native.h"
pytestmark = pytest.mark.skipif(not shutil.which("cc") or os.name != "posix", reason="needs cc")


@pytest.mark.parametrize("flag", ["-O3", "-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_fast_math_is_refused(flag):
    done = subprocess.run(["cc", flag, "-E", HEADER], capture_output=True, text=True)
    assert ("cannot be built with" in done.stderr) == (done.returncode != 0) == (flag != "-O3")
