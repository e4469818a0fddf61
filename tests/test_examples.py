import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from lcpfast import gallery

FOLDER = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")


def test_demo(capsys):
    run("demo")
    assert capsys.readouterr().out.count("Result: SOLVED") == 2


def test_obstacle_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["obstacle.py", "40", str(tmp_path / "picture.png")])
    run("obstacle")
    assert "SOLVED" in capsys.readouterr().out
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_american_put_matches_the_tree():
    example = run("american_put")
    assert example["by_finite_differences"]() == pytest.approx(
        example["by_binomial_tree"](), abs=3e-3
    )


def test_the_top_box_sticks_or_slides_as_coulomb_says():
    simulate = run("friction_stack")["simulate"]
    expected = np.zeros((5, 3))
    np.testing.assert_allclose(simulate(2.0), expected, atol=1e-9)
    expected[-1, 0] = (5 - 0.3 * 9.81) * 0.3
    np.testing.assert_allclose(simulate(5.0), expected, atol=1e-9)


@pytest.mark.parametrize("farads", [0, 1e-3])
def test_the_bridge_matches_its_scalar_recurrence(farads):
    source, output = run("diode_bridge")["simulate"](farads)
    stored, leak = farads / 1e-4, 1 / 100
    blocking = stored * output[:-1] / (stored + leak)
    conducting = (stored * output[:-1] + np.abs(source[1:])) / (stored + leak + 1)
    np.testing.assert_allclose(output[1:], np.maximum(blocking, conducting), atol=1e-7)
    assert output.max() > 9


def test_contact_patches_grow_with_the_depth(tmp_path):
    main = runpy.run_path(str(FOLDER / "rough_contact.py"))["main"]
    results = main(32, str(tmp_path / "patches.png"))
    assert all(result.success for result in results) and (tmp_path / "patches.png").exists()
    first, second, third = (result.x > 0 for result in results)
    assert (first <= second).all() and (second <= third).all() and 0 < first.sum() < third.sum()


def test_finite_elements_converge_to_the_closed_form():
    errors = list(map(runpy.run_path(str(FOLDER / "finite_elements.py"))["largest_error"], [3, 5]))
    assert errors[1] < errors[0] / 10 and errors[1] < 1e-3


@pytest.mark.parametrize("make, size", [(gallery.pour, 30), (gallery.collapsing_pyramid, 4)])
def test_spheres_stay_apart_and_lose_energy(make, size, tmp_path):
    example, spheres = runpy.run_path(str(FOLDER / "sphere_pile.py")), make(size, rolling=0.02)
    path, results = example["simulate"](spheres, 100)
    assert all(result.success for result in results)
    assert pdist(path[-1]).min() > 1.98 and path[-1, :, 2].min() > 0.99
    released = 9.81 * (path[0] - path[-1])[:, 2].sum()
    assert 0 < spheres.mass @ spheres.velocities.ravel() ** 2 / 2 < 0.75 * released
    example["draw"]([path[:, :3]], tmp_path / "pile.png")
    assert (tmp_path / "pile.png").exists()


def test_the_spectrum_has_the_true_weights(tmp_path):
    example = runpy.run_path(str(FOLDER / "decay_spectrum.py"))
    x = example["main"](str(tmp_path / "spectrum.png")).x
    for rate, weight in zip(example["TRUE_RATES"], example["TRUE_WEIGHTS"], strict=True):
        assert x[np.abs(np.log(example["RATES"] / rate)) < 0.5].sum() == pytest.approx(
            weight, rel=0.03
        )
    assert (tmp_path / "spectrum.png").exists()


def test_no_firm_could_earn_more(tmp_path):
    example, tries = runpy.run_path(str(FOLDER / "market.py")), np.linspace(0, 4, 40_001)[:, None]
    demands, outputs = example["main"](str(tmp_path / "market.png"))
    for demand, x in zip(demands[::11], outputs[::11], strict=True):
        prices = (demand / (x.sum() - x + tries)) ** (1 / example["ELASTICITY"])
        profits = (prices - example["COSTS"]) * tries - 0.1 * tries**3 / 3
        np.testing.assert_allclose(tries[profits.argmax(axis=0), 0], x, atol=1e-4)
    assert outputs.min() == 0 and outputs.max() == 4
