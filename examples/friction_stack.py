"""A stack of boxes with Coulomb friction, pushed at the top and stepped in time.

Each box has the velocity (horizontal, vertical, angular), and rests on the one below at its two
bottom corners. Rotations stay small, so the contact geometry is taken as fixed.
"""

import numpy as np

import lcpfast

GRAVITY, STEP, FRICTION, WIDTH, HEIGHT = 9.81, 0.01, 0.3, 2.0, 0.4


def contact_rows(boxes: int) -> np.ndarray:
    """The map from the boxes' velocities to each contact's normal and then tangential one."""
    own, below = np.eye(boxes), np.eye(boxes, k=-1)
    normal = np.kron(own - below, [[0, 1, -WIDTH / 2], [0, 1, WIDTH / 2]])
    tangent = np.kron(own, [[1, 0, HEIGHT / 2]] * 2) - np.kron(below, [[1, 0, -HEIGHT / 2]] * 2)
    return np.stack([normal, tangent], axis=1).reshape(4 * boxes, -1)


def simulate(push: float, boxes: int = 5, steps: int = 30) -> np.ndarray:
    """Returns the final velocities, a row for each box of unit mass."""
    inverse_mass = np.tile([1, 1, 12 / (WIDTH**2 + HEIGHT**2)], boxes)
    force = np.tile([0, -GRAVITY, 0], boxes)
    force[-3] = push
    J = contact_rows(boxes)
    solver = lcpfast.Solver(J * inverse_mass @ J.T, friction=lcpfast.Friction(FRICTION, dim=2))
    velocity = np.zeros(3 * boxes)
    for _ in range(steps):
        velocity += STEP * inverse_mass * force
        velocity += inverse_mass * (solver.solve(J @ velocity).x @ J)
    return velocity.reshape(boxes, 3)


if __name__ == "__main__":
    for push in 2.0, 5.0:
        print(f"a push of {push} N: horizontal speeds {simulate(push)[:, 0].round(6) + 0}")
