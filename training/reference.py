"""Store the shipped stages' results in plain PyTorch, for the tests to hold the kernels to."""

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
    inputs = np.random.default_rng(0).normal(size=(9, 32, 64)).astype(np.float16)
    planes = torch.from_numpy(inputs).float()[None]

    def correction(name: str, blocks: tuple[int, ...]) -> Tensor:
        tensors = {key: torch.from_numpy(values) for key, values in weights.load(name).items()}
        conditions = torch.from_numpy(Conditions(blocks != SHALLOW, chroma=True).as_vector())
        return stage_network.correction(tensors, blocks, planes, conditions[None], _convolve)

    corrections = [correction("stage", blocks) for blocks in (SHALLOW, USUAL, DEEP)]
    np.savez(
        Path(__file__).parents[1] / "tests" / "stage_reference.npz",
        inputs=inputs,
        corrections=torch.cat([*corrections, correction("second", DEEP)]).numpy(),
        weights=[weights.identify(name) for name in ("stage", "second")],
    )


if __name__ == "__main__":
    main()
