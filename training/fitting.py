"""The optimiser, checkpoints and command line that every training script uses."""

import argparse
import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from texfilt.arrays import Array
from texfilt.learned.weights import CHECKSUMS, FOLDER
from texfilt.threads import parallel

Weights = dict[str, Tensor]
Batch = list[Tensor]
_WARM_UP = 200  # steps
_MOMENTUM, _AVERAGING = 0.93, 0.997
# Where the processor has it, PyTorch multiplies matrices up to four times as fast in bfloat16.
_QUICK_TYPE = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def parse_arguments(description: str | None, name: str, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("photographs", type=Path, nargs="+", help="folders of clean photographs")
    parser.add_argument("--start", type=Path, help="weights to go on from, and not random ones")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=1, help="a factor on the learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--work", type=Path, default=Path("build") / name, help="for checkpoints")
    parser.add_argument("--output", type=Path, default=FOLDER / f"{name}.npz")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # the work is shared out by texfilt's own threads
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    return arguments


def quick_product(left: Tensor, right: Tensor) -> Tensor:
    return (left.to(_QUICK_TYPE) @ right.to(_QUICK_TYPE)).float()


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Push every singular value near 1, by the quintic iteration of Muon (Jordan et al. 2024)."""
    is_tall = matrix.shape[0] > matrix.shape[1]
    x = matrix.T if is_tall else matrix
    x = (x / (x.norm() + 1e-12)).to(_QUICK_TYPE)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return (x.T if is_tall else x).float()


class Fit:
    """Muon on the inner matrices and Adam on the rest, at a rate that falls to zero.

    It resumes from the checkpoint in `arguments.work`, if there is one.
    """

    def __init__(
        self,
        weights: Weights,
        inner: list[str],
        rates: dict[str, float],
        decay: float,
        arguments: argparse.Namespace,
    ) -> None:
        self.weights, self.step, self._arguments = weights, 0, arguments
        self._rates, self._decay = rates, decay
        if arguments.start:
            start = np.load(arguments.start)
            for name in weights.keys() & start.keys():
                weights[name].copy_(torch.from_numpy(start[name]))
        self._momenta = {name: torch.zeros_like(weights[name]) for name in inner}
        self._average = {name: values.clone() for name, values in weights.items()}
        for values in weights.values():
            values.requires_grad_()
        outer = [{"params": [weights[name]], "name": name} for name in weights if name not in inner]
        self._adam = torch.optim.Adam(outer, betas=(0.9, 0.99), fused=True)
        self._checkpoint = arguments.work / "checkpoint.pt"
        if self._checkpoint.exists():
            saved = torch.load(self._checkpoint)
            self.step, self._momenta, self._average = saved["step"], saved["momenta"], saved["mean"]
            self._adam.load_state_dict(saved["adam"])
            for name, values in weights.items():
                values.data.copy_(saved["weights"][name])

    def find_gradients(self, loss_of: Callable[[Batch], Tensor], batches: list[Batch]) -> float:
        """Those of the batches' mean loss, which it returns. Each batch has a thread."""
        weights = list(self.weights.values())

        def of_batch(batch: Batch) -> tuple[float, tuple[Tensor | None, ...]]:
            loss = loss_of(batch) / len(batches)
            return loss.item(), torch.autograd.grad(loss, weights, allow_unused=True)

        losses, gradients = zip(*parallel(of_batch, batches), strict=True)
        for values, parts in zip(weights, zip(*gradients, strict=True), strict=True):
            values.grad = None if parts[0] is None else torch.stack(parts).sum(0)
        return float(sum(losses))

    def descend(self) -> None:
        """One step down the gradients that `backward` or `find_gradients` has left."""
        self.step += 1
        share = min(self.step / _WARM_UP, 1 - self.step / (self._arguments.steps + 1))
        share *= self._arguments.rate
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 1, error_if_nonfinite=True)
        for group in self._adam.param_groups:
            group["lr"] = share * self._rates[group["name"]] / 2
        self._adam.step()

        def muon(name: str) -> None:
            values, gradient = self.weights[name].data, self.weights[name].grad
            if gradient is None:  # this batch did not pass through it
                return
            momentum, rate = self._momenta[name], share * self._rates[name]
            ahead = gradient.lerp(momentum.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
            update = _orthogonalised(ahead.reshape(-1, values.shape[-1]))
            size = 0.2 * max(update.shape) ** 0.5  # as large as Adam's steps tend to be
            values.mul_(1 - rate * self._decay).sub_(
                update.reshape(values.shape), alpha=rate * size
            )

        list(parallel(muon, self._momenta))
        with torch.no_grad():
            for name, values in self.weights.items():
                self._average[name].lerp_(values, max(1 - _AVERAGING, 10 / (10 + self.step)))
                values.grad = None

    def averaged(self) -> dict[str, Array]:
        return {name: values.numpy().copy() for name, values in self._average.items()}

    def save(self) -> None:
        """Write the checkpoint, and the weights so far as the package reads them."""
        state = {"step": self.step, "weights": self.weights, "momenta": self._momenta}
        part = self._checkpoint.with_suffix(".part")
        torch.save(state | {"mean": self._average, "adam": self._adam.state_dict()}, part)
        part.replace(self._checkpoint)
        part = self._arguments.output.with_suffix(".part.npz")
        halves = {name: values.astype(np.float16) for name, values in self.averaged().items()}
        np.savez(part, allow_pickle=False, **halves)
        part.replace(self._arguments.output)
        list_checksums(self._arguments.output.parent)


def list_checksums(folder: Path) -> None:
    """The package refuses weights that are not in this list."""
    lines = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n"
        for path in sorted(folder.glob("*.npz"))
        if ".part" not in path.suffixes
    ]
    (folder / CHECKSUMS).write_text("".join(lines))
