"""A stack of boxes with Coulomb friction, pushed at the top and stepped in time.

Each box has the velocity (horizontal, vertical, angular), and rests on the one below at its two
bottom corners. Rotations stay small, so the contact geometry is taken as fixed. A step is Stewart
and Trinkle's LCP; for each contact it has a normal impulse, two friction impulses and a sliding
speed.
"""

import numpy as np

import lcpfast

GRAVITY, STEP, FRICTION, WIDTH, HEIGHT = 9.81, 0.01, 0.3, 2.0, 0.4


def contact_rows(boxes: int) -> tuple[np.ndarray, np.ndarray]:
    """The maps from the boxes' velocities to the contacts' normal and tangential ones."""
    own, below = np.eye(boxes), np.eye(boxes, k=-1)
    normal = np.kron(own - below, [[0, 1, -WIDTH / 2], [0, 1, WIDTH / 2]])
    tangent = np.kron(own, [[1, 0, HEIGHT / 2]] * 2) - np.kron(below, [[1, 0, -HEIGHT / 2]] * 2)
    return normal, tangent


def simulate(push: float, boxes: int = 5, steps: int = 30) -> np.ndarray:
    """Returns the final velocities, a row for each box of unit mass."""
    inverse_mass = np.tile([1, 1, 12 / (WIDTH**2 + HEIGHT**2)], boxes)
    force = np.tile([0, -GRAVITY, 0], boxes)
    force[-3] = push
    normal, tangent = contact_rows(boxes)
    J, eye = np.vstack([normal, tangent, -tangent]), np.eye(2 * boxes)
    slide, cone = np.vstack([0 * eye, eye, eye]), np.hstack([FRICTION * eye, -eye, -eye])
    solver = lcpfast.Solver(np.block([[J * inverse_mass @ J.T, slide], [cone, 0 * eye]]))
    velocity = np.zeros(3 * boxes)
    for _ in range(steps):
        velocity += STEP * inverse_mass * force
        impulses = solver.solve(np.append(J @ velocity, np.zeros(len(eye)))).x[: len(J)]
        velocity += inverse_mass * (impulses @ J)
    return velocity.reshape(boxes, 3)


if __name__ == "__main__":
    for push in 2.0, 5.0:
        print(f"a push of {push} N: horizontal speeds {simulate(push)[:, 0].round(6) + 0}")
