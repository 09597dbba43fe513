"""Simulate noisy and clean pictures, and train the noise estimate on them. Run again to resume.

A second look depends on the first, so examples are added in rounds, by the weights of the time.
Other processes simulate each round's examples while this one trains on those of the last.
"""

import functools
import multiprocessing
from argparse import Namespace
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from texfilt.arrays import Array
from texfilt.noise import network, second_look
from texfilt.noise.features import BRIGHTNESS, CHANNEL_POWERS, KNOTS, log_deviation
from texfilt.noise.model import FREQUENCIES
from texfilt.threads import available_cpus
from training.estimate_examples import EXAMPLES_A_FILE, make_file
from training.fitting import Fit, Weights, parse_arguments, quick_product

_FEATURES = 112 + second_look.FEATURES
# For each round: the files of examples so far, and the share of all steps that is done at its end.
_ROUNDS = ((12, 0.06), (28, 0.18), (54, 0.35), (90, 0.57), (135, 1))
_HELD_OUT = 1000
_FIRST_LOOKS = 0.25  # the share of the examples that are seen without their second look
_BATCH, _RATE, _DECAY = 128, 2e-3, 0.03
_STEPS_A_SAVE = 1000
_TILES = 12  # of an example's 16, drawn afresh each time, so that it is never seen twice alike
_FAINT_TEXTURE = 0.015  # of the range: wiping this is about as bad as leaving noise
_OUTPUTS = ("attention", "curve2", "level", "steepness", "spectra", "odds", "place2")
_EVEN_PLACES = 0.1  # levels by place are only read where they vary, so other examples count less
_OVERSTATED = 1.35  # times the true level; from about here, a textured picture comes back worse
_TORCH = network.Library(torch, quick_product, torch.relu)


def _first_weights() -> Weights:
    features, cell, whole, curve, context, place = _FEATURES, 64, 192, 96, 48, 32
    shapes = {
        "cell0": (features, 96),
        "cell1": (96, cell),
        "cell2": (cell, cell),
        "tile": (cell, cell),
        "whole": (cell, cell),
        "attention": (cell, network.HEADS + 3),
        "summary0": ((network.HEADS + 1) * (cell + features), whole),
        "summary1": (whole, whole),
        "summary2": (whole, whole),
        "values": (cell, 3 * network.KNOT_VALUES),
        "context": (whole, 3 * context),
        "curve0": (len(KNOTS) * (network.KNOT_VALUES + 4) + context, curve),
        "curve1": (curve, curve),
        "curve2": (curve, 2 * len(KNOTS)),
        "level": (whole, 3),
        "spectra": (whole, 3 * len(FREQUENCIES)),
        "steepness": (whole, 3),
        "odds": (whole, len(network.FACTS)),
        "place0": (cell + 12, place),
        "place1": (place, place),
        "place_tile": (place, place),
        "place_whole": (whole, place),
        "place2": (place, 2),
    }
    weights = {}
    for name, (inputs, outputs) in shapes.items():
        weights[name] = (
            torch.randn(inputs, outputs) * (0.1 if name in _OUTPUTS else 1) / inputs**0.5
        )
        weights[f"{name}_bias"] = torch.zeros(outputs)
    return weights


def _batch(examples: dict[str, Array], chosen: Array, rng: Generator) -> dict[str, Tensor]:
    tiles = rng.permutation(examples["features"].shape[1])[:_TILES]
    batch = {name: values[chosen] for name, values in examples.items() if name != "features"}
    batch["features"] = examples["features"][chosen[:, None], tiles]
    batch["features"][: round(_FIRST_LOOKS * len(chosen)), ..., -second_look.FEATURES :] = 0
    batch["gains"] = batch["gains"][:, tiles]
    return {name: torch.from_numpy(values).float() for name, values in batch.items()}


def _harm(batch: dict[str, Tensor]) -> Tensor:
    """The cost of taking a clean picture for a noisy one, which grows with its texture."""
    middle_band = batch["features"][..., CHANNEL_POWERS][..., 1].flatten(1)
    texture = log_deviation(middle_band.quantile(0.25, dim=1)).exp()
    return (texture / _FAINT_TEXTURE).clamp(0.4, 4)


def _doubt(error: Tensor, doubts: Tensor) -> Tensor:
    """A Laplace likelihood. It trains the doubt alone, so hard examples still count in full."""
    return (error.detach() + 0.005) / doubts.exp() + doubts


def _losses(weights: Weights, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    reading = network.read(batch["features"], weights, _TORCH, by_place=True)
    facts, is_colour = dict(zip(network.FACTS, batch["facts"].T, strict=True)), batch["is_colour"]
    is_noisy = facts["noisy"]

    def among_noisy(values: Tensor) -> Tensor:
        return (values * is_noisy).sum() / is_noisy.sum().clamp(min=1)

    def surprise(fact: str) -> Tensor:
        odds = reading.odds[:, network.FACTS.index(fact)]
        return functional.binary_cross_entropy_with_logits(odds, facts[fact], reduction="none")

    live = torch.stack([torch.ones_like(is_colour), is_colour, is_colour], dim=1)[..., None]
    shares = (batch["blocks"].sqrt() + 0.3) * live
    # An error costs most where the noise is strongest, as in a few bright cells.
    typical = (shares * batch["curves"]).sum((1, 2), keepdim=True) / shares.sum(
        (1, 2), keepdim=True
    )
    shares *= (batch["curves"] - typical).exp().clamp(0.6, 3)
    shares /= shares.sum((1, 2), keepdim=True)
    error = (reading.curves - batch["curves"]).abs()
    read, true = (
        (2 * each + batch["blocks"].log()).logsumexp((1, 2)) / 2
        for each in (reading.curves, batch["curves"])
    )
    overstated = (read - true - np.log(_OVERSTATED)).relu()
    misfit = (reading.spectra - batch["spectra"]).abs() * live / live.sum(1, keepdim=True)

    near = network.nearness(batch["features"][..., BRIGHTNESS].flatten(1, 2), torch)
    lacking = (batch["curves"] - reading.curves.detach()) * live / live.sum(1, keepdim=True)
    above = batch["gains"].flatten(1) + torch.einsum("gnck,gck->gn", near, lacking)
    local_error = (reading.places[..., 0] - above).abs()
    local = local_error + 0.05 * _doubt(local_error, reading.places[..., 1] - 2)
    return {
        "curves": 2 * among_noisy((shares * error).sum((1, 2))),
        "doubts": 0.05 * among_noisy((shares * _doubt(error, reading.doubts)).sum((1, 2))),
        "spectra": 1.5 * among_noisy(misfit.mean(2).sum(1)),
        "places": 2 * among_noisy(local.mean(1) * facts["by_place"].clamp(min=_EVEN_PLACES)),
        "noisy": 0.7 * (surprise("noisy") * torch.where(is_noisy > 0, 1, _harm(batch))).mean(),
        "kind": 0.15 * among_noisy(surprise("white") + surprise("constant")),
        "by_place": 0.3 * among_noisy(surprise("by_place")),
        "dark": 0.2 * among_noisy(surprise("clipped_at_black") + surprise("rician")),
        "overstated": 4 * among_noisy(overstated),
    }


def _order_files(files: range, fit: Fit, pool: Executor, arguments: Namespace) -> Iterator[Path]:
    photographs, weights = tuple(arguments.photographs), fit.averaged()
    return pool.map(
        functools.partial(make_file, photographs, weights, arguments.seed, arguments.work), files
    )


def _add_examples(examples: dict[str, Array], paths: Iterable[Path], first: int) -> None:
    for index, path in enumerate(paths, first):
        for name, values in np.load(path).items():
            shape = (_ROUNDS[-1][0] * EXAMPLES_A_FILE, *values.shape[1:])
            kept = examples.setdefault(name, np.empty(shape, np.float16))
            kept[index * EXAMPLES_A_FILE :][: len(values)] = values


def _step(fit: Fit, examples: dict[str, Array], count: int, seed: int) -> None:
    """On a batch from the first `count` examples."""
    rng = np.random.default_rng([seed, fit.step])
    batch = _batch(examples, rng.integers(_HELD_OUT, count, _BATCH), rng)
    torch.stack(list(_losses(fit.weights, batch).values())).sum().backward()
    fit.descend()


def _report(fit: Fit, examples: dict[str, Array]) -> None:
    averaged = {name: torch.from_numpy(each) for name, each in fit.averaged().items()}
    batch = _batch(examples, np.arange(_HELD_OUT), np.random.default_rng(0))
    listed = ", ".join(f"{name} {loss:.3f}" for name, loss in _losses(averaged, batch).items())
    print(f"step {fit.step}, held out: {listed}", flush=True)


def main() -> None:
    arguments = parse_arguments(__doc__, "estimate", steps=25_000)
    weights = _first_weights()
    inner = [name for name, each in weights.items() if each.ndim == 2 and name not in _OUTPUTS]
    fit = Fit(weights, inner, dict.fromkeys(weights, _RATE), _DECAY, arguments)
    pool = ProcessPoolExecutor(max(available_cpus() - 1, 1), multiprocessing.get_context("spawn"))
    ends = [files for files, _ in _ROUNDS]
    examples: dict[str, Array] = {}
    loaded, coming = 0, _order_files(range(ends[0]), fit, pool, arguments)
    for (files, share), next_files in zip(_ROUNDS, [*ends[1:], 0], strict=True):
        _add_examples(examples, coming, loaded)
        loaded, coming = files, _order_files(range(files, next_files), fit, pool, arguments)
        last_step = round(share * arguments.steps)
        while fit.step < last_step:
            _step(fit, examples, files * EXAMPLES_A_FILE, arguments.seed)
            if fit.step % _STEPS_A_SAVE == 0 or fit.step == last_step:
                fit.save()
                _report(fit, examples)


if __name__ == "__main__":
    main()
