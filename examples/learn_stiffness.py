"""Learn a string's stiffness from noisy pictures of it sagging onto a floor. It needs PyTorch.

Where the string touches depends on the stiffness, so the gradient has to pass through the solver.
"""

import torch

import lcpfast.torch

POINTS, STIFFNESS, FLOOR = 20, 3.0, -1.0


def shapes(stiffness: torch.Tensor, loads: torch.Tensor) -> torch.Tensor:
    """The heights of the string, a row for each row of loads."""
    neighbours = torch.diag(torch.ones(POINTS - 1), 1)
    bending = 2 * torch.eye(POINTS) - neighbours - neighbours.T
    return lcpfast.torch.solve(stiffness * bending, loads, lower=FLOOR)


def learn(steps: int = 200) -> float:
    random = torch.Generator().manual_seed(0)
    loads = 0.3 * torch.rand(64, POINTS, generator=random)
    seen = shapes(torch.tensor(STIFFNESS), loads) + 0.01 * torch.randn(64, POINTS, generator=random)
    logarithm = torch.zeros((), requires_grad=True)
    optimiser = torch.optim.Adam([logarithm], lr=0.05)
    for _ in range(steps):
        optimiser.zero_grad()
        ((shapes(logarithm.exp(), loads) - seen) ** 2).mean().backward()
        optimiser.step()
    return logarithm.exp().item()


if __name__ == "__main__":
    print(f"learnt a stiffness of {learn():.3f}; the true one is {STIFFNESS}")
