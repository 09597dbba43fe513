"""Store the shipped stage's result in plain PyTorch, for the tests to hold the kernels to."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from texfilt.learned import weights
from texfilt.learned.stage import Conditions
from training import stage_network


def _convolve(x: Tensor, taps: Tensor, bias: Tensor) -> Tensor:
    made = functional.conv2d(x.permute(0, 3, 1, 2), taps.permute(3, 2, 0, 1), bias, padding=1)
    return made.permute(0, 2, 3, 1)


def main() -> None:
    inputs = np.random.default_rng(0).normal(size=(4, 32, 64)).astype(np.float16)
    conditions = [Conditions(refined, chroma=True) for refined in (False, True)]
    tensors = {name: torch.from_numpy(values) for name, values in weights.load("stage").items()}
    planes = torch.from_numpy(inputs).float()[None]
    vectors = [torch.from_numpy(each.as_vector())[None] for each in conditions]
    corrections = torch.cat(
        [stage_network.correction(tensors, "stage", planes, v, _convolve) for v in vectors]
    )
    path = Path(__file__).parents[1] / "tests" / "stage_reference.npz"
    np.savez(
        path, inputs=inputs, corrections=corrections.numpy(), weights=weights.identify("stage")
    )


if __name__ == "__main__":
    main()
