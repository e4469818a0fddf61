import io
import pickle

import numpy as np
import pytest

import lcpfast
from lcpfast import gallery
from lcpfast._methods import METHODS


@pytest.mark.parametrize("method", ["auto", "psor"])
def test_a_bar_fills_closes_and_changes_nothing(method):
    problem, shown = gallery.obstacle(40), io.StringIO()
    plain, bar = lcpfast.solve(*problem, method=method), lcpfast.progress(file=shown, desc="mesh")
    for solves in 1, 2:
        watched = lcpfast.solve(*problem, method=method, callback=bar)
        np.testing.assert_array_equal(watched.x, plain.x)
        last = shown.getvalue().rpartition("\r")[2]
        assert last.startswith("mesh: 100%") and f"{plain.iterations} iterations" in last
        assert shown.getvalue().count("\n") == solves


def test_a_bar_shows_how_far_an_unsolved_problem_got(capsys):
    solver = lcpfast.Solver(
        gallery.grid_matrix(9), method="mj", max_iter=9, callback=lcpfast.progress()
    )
    with pytest.warns(lcpfast.SolveWarning):
        result = pickle.loads(pickle.dumps(solver)).solve(-np.ones(81))
    assert f"{-10 * np.log10(result.residual):3.0f}%" in capsys.readouterr().err


def test_a_bar_can_be_part_of_another_callback():
    shown = io.StringIO()
    bar = lcpfast.progress(file=shown, mininterval=0)
    assert lcpfast.solve(*gallery.spd(5), callback=lambda state: bar(state)).success
    assert "100%" in shown.getvalue()


def test_optional_packages_are_loaded_only_when_asked_for(run_python):
    printed = run_python("""
        import sys, lcpfast
        from lcpfast import *
        print(sorted({"torch", "jax", "numba", "tqdm"} & set(sys.modules)))
        sys.modules.update(torch=None, jax=None, numba=None, tqdm=None)
        extras = lambda: lcpfast.torch, lambda: lcpfast.jax, lambda: lcpfast.numba
        for use in *extras, lcpfast.progress:
            try:
                use()
            except ImportError as error:
                print("extra" in str(error))
    """)
    assert printed.split() == ["[]", *["True"] * 4]


def test_help_lists_each_method_with_its_options():
    sections = dict(part.split('"``', 1) for part in lcpfast.solve.__doc__.split('``"')[1:])
    for name, entry in METHODS.items():
        assert all(f"`{option}`" in sections[name] for option in entry.options)
        assert ("Takes bounds" in sections[name]) == entry.bounds
