import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from lcpfast._kernels import runtime

pytest.register_assert_rewrite("problems")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=runtime.instruction_sets())
def each_vector_path(request):
    before = runtime.instruction_set()
    runtime.use_instruction_set(request.param)
    yield
    runtime.use_instruction_set(before)


@pytest.fixture
def run_python(tmp_path):
    """Runs code in a new interpreter, outside the checkout, and returns what it printed."""

    def run(code, **environment):
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(code)],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
