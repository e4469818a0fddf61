"""Pour spheres into a round bin: python examples/sphere_pile.py [spheres] [picture.png]

Contacts come and go, so each step is a new problem. It starts from the impulses that the same
pairs had in the step before.
"""

import sys

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy import sparse
from scipy.spatial import KDTree

import lcpfast

STEP, GRAVITY, BIN_RADIUS, REACH = 0.02, 9.81, 5.0, 0.5  # the spheres have unit radius and mass
INVERSE_MASS = np.repeat([1, 2.5], 3)  # of three speeds, and three spins
FRICTION = lcpfast.Friction(0.3)
FLOOR, WALL = -1, -2


def contacts(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs that may touch within a step, their gaps, and the normals toward the first."""
    pairs = KDTree(centres).query_pairs(2 + REACH, output_type="ndarray")
    each = np.arange(len(centres))
    apart = np.vstack([-np.diff(centres[pairs], axis=1)[:, 0], centres * [-1, -1, 0]])
    lengths = np.linalg.norm(apart, axis=1)
    gaps = [lengths[: len(pairs)] - 2, BIN_RADIUS - 1 - lengths[len(pairs) :], centres[:, 2] - 1]
    normals = np.vstack([apart / lengths[:, None], np.tile([0, 0, 1], (len(each), 1))])
    pairs = np.vstack([pairs, *(np.column_stack([each, 0 * each + k]) for k in (WALL, FLOOR))])
    near = np.concatenate(gaps) < REACH
    return pairs[near], np.concatenate(gaps)[near], normals[near]


def jacobian(pairs: np.ndarray, normals: np.ndarray, spheres: int) -> sparse.csr_array:
    along = np.cross([0.6, 0.48, 0.64], normals)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    frames = np.stack([normals, along, np.cross(normals, along)], axis=1)
    turning, shape = np.cross(frames, normals[:, None]), (3 * len(pairs), 6 * spheres)
    J = sparse.csr_array(shape)
    for bodies, sign in (pairs[:, 0], 1), (pairs[:, 1], -1):
        blocks, moves = np.concatenate([sign * frames, turning], axis=2), bodies >= 0
        J += sparse.bsr_array((blocks[moves], bodies[moves], np.append(0, moves.cumsum())), shape)
    return J


def simulate(spheres: int, steps: int = 130) -> tuple[np.ndarray, np.ndarray, list[lcpfast.Result]]:
    """Returns the centres at each step, the last velocities, and the results of the solves."""
    layer, place = np.divmod(np.arange(spheres), 7)
    angle = 2 * np.pi * place / 7 + layer
    radius = np.random.default_rng(0).uniform(2.4, 3.9, spheres)
    path = [np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 1.2 + 2.1 * layer])]
    inverse_mass = sparse.diags_array(np.tile(INVERSE_MASS, spheres))
    velocity, impulses, results = np.zeros((spheres, 6)), {}, []
    for _ in range(steps):
        velocity[:, 2] -= STEP * GRAVITY
        pairs, gaps, normals = contacts(path[-1])
        J, keys = jacobian(pairs, normals, spheres), list(map(tuple, pairs.tolist()))
        q = J @ velocity.ravel()
        q[::3] += gaps.clip(0) / STEP  # a gap may close, but no more
        start = np.ravel([impulses.get(key, (0, 0, 0)) for key in keys])
        result = lcpfast.solve(J @ inverse_mass @ J.T, q, friction=FRICTION, x0=start)
        impulses = dict(zip(keys, result.x.reshape(-1, 3), strict=True))
        velocity += (inverse_mass @ (J.T @ result.x)).reshape(-1, 6)
        path.append(path[-1] + STEP * velocity[:, :3])
        results.append(result)
    return np.array(path), velocity, results


def draw(path: np.ndarray, picture: str) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 17), np.linspace(0, np.pi, 11))
    ball = np.stack([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)])
    rim, top = BIN_RADIUS * np.exp(2j * np.pi * np.linspace(0, 1)), path[0, :, 2].max()
    colours = colormaps["viridis"](np.linspace(0.15, 0.95, path.shape[1]))
    for k, step in enumerate([0, len(path) // 4, len(path) - 1]):
        axes = figure.add_subplot(1, 3, k + 1, projection="3d")
        axes.plot(rim.real, rim.imag, 0, color="grey", zorder=0)
        for centre, colour in zip(path[step], colours, strict=True):
            axes.plot_surface(*(ball + centre[:, None, None]), color=colour, linewidth=0)
        axes.set(zlim=(0, top), title=f"{step * STEP:.1f} s", aspect="equal")
        axes.view_init(elev=15)
        axes.set_axis_off()
    figure.savefig(picture, dpi=100)


def main(spheres: int = 49, picture: str = "sphere_pile.png") -> None:
    path, _, results = simulate(spheres)
    solved, contacts = sum(result.success for result in results), len(results[-1].x) // 3
    print(f"{solved} of {len(results)} steps solved; the last has {contacts} contacts")
    draw(path, picture)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
