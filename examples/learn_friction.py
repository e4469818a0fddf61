"""Recover mu from noisy trajectories of balls that skid, and then roll. It needs PyTorch."""

import torch

import lcpfast
import lcpfast.torch

MU, STEP, GRAVITY = 0.35, 0.05, 9.81
INVERSE_MASS = torch.tensor([1, 1, 1, 2.5, 2.5, 2.5])  # of three speeds, and three spins
# The velocity of the lowest point: upward, along x, and along y
J = torch.tensor([[0.0, 0, 1, 0, 0, 0], [1, 0, 0, 0, -1, 0], [0, 1, 0, 1, 0, 0]])
CONTACT = lcpfast.Friction(MU)


def paths(mu: torch.Tensor, velocity: torch.Tensor, steps: int = 20) -> torch.Tensor:
    """The places on the floor at each step, for each row of first velocities."""
    speeds = []
    for _ in range(steps):
        velocity = velocity - STEP * GRAVITY * J[0]
        impulses = lcpfast.torch.solve(
            J * INVERSE_MASS @ J.T, velocity @ J.T, friction=CONTACT, mu=mu
        )
        velocity = velocity + impulses @ J * INVERSE_MASS
        speeds.append(velocity[:, :2])
    return STEP * torch.stack(speeds).cumsum(0)


def learn() -> float:
    random = torch.Generator().manual_seed(0)
    thrown = torch.randn(16, 6, generator=random) * torch.tensor([4, 4, 0, 4, 4, 4])
    seen = paths(torch.tensor(MU), thrown)
    seen += 0.01 * torch.randn(seen.shape, generator=random)
    logarithm = torch.tensor(-3.0, requires_grad=True)
    optimiser = torch.optim.LBFGS([logarithm], line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        misfit = ((paths(logarithm.exp(), thrown) - seen) ** 2).mean()
        misfit.backward()
        return misfit

    optimiser.step(loss)
    return logarithm.exp().item()


if __name__ == "__main__":
    print(f"learnt a mu of {learn():.3f}; the true one is {MU}")
