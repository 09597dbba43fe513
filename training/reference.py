"""Store the shipped stage's result in plain PyTorch, for the tests to hold the kernels to."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from texfilt.learned import weights
from texfilt.learned.stage import DEEP, SHALLOW, USUAL, Conditions
from training import stage_network


def _convolve(x: Tensor, taps: Tensor, bias: Tensor) -> Tensor:
    made = functional.conv2d(x.permute(0, 3, 1, 2), taps.permute(3, 2, 0, 1), bias, padding=1)
    return made.permute(0, 2, 3, 1)


def main() -> None:
    inputs = np.random.default_rng(0).normal(size=(8, 32, 64)).astype(np.float16)
    tensors = {name: torch.from_numpy(values) for name, values in weights.load("stage").items()}
    planes = torch.from_numpy(inputs).float()[None]

    def correction(blocks: tuple[int, ...]) -> Tensor:
        conditions = torch.from_numpy(Conditions(blocks != SHALLOW, chroma=True).as_vector())
        return stage_network.correction(tensors, blocks, planes, conditions[None], _convolve)

    corrections = torch.cat([correction(blocks) for blocks in (SHALLOW, USUAL, DEEP)])
    path = Path(__file__).parents[1] / "tests" / "stage_reference.npz"
    np.savez(
        path, inputs=inputs, corrections=corrections.numpy(), weights=weights.identify("stage")
    )


if __name__ == "__main__":
    main()
