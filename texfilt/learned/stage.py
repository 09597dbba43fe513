"""The learned stage: a small U-Net that corrects a pilot, one plane at a time.

It sees planes in units of σ with their local mean taken out, so it follows any scale and offset.
It starts at half size, and has residual blocks at a half, a quarter and an eighth.
Their nonlinearity is the absolute value. With ReLU, most of the inner units died in training.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean
from texfilt.kernels.network import layers
from texfilt.kernels.network.phases import join_phases, split_phases
from texfilt.kernels.network.winograd import transform_weights
from texfilt.learned import cues
from texfilt.learned.weights import load

WIDTHS = (48, 64, 96)  # channels at each size
BLOCKS = {"down0": 1, "down1": 2, "bottom": 3, "up1": 2, "up0": 1}
# Before the ridge passes, fewer blocks do nearly as well, and that is the only run of `fast`.
FIRST_BLOCKS = {"down0": 1, "down1": 1, "bottom": 2, "up1": 1, "up0": 1}
MULTIPLE = 32  # of an image's sides: tiles of 4 at an eighth of the size
OUTPUT_GAIN = 0.2  # corrections are small beside the inputs, and train better scaled up
_SURROUNDINGS = 33  # the side of the square by which a pixel's correction is judged
_FAMILIAR_DETAIL = 20  # in σ, for the strongest in that square
_STRONG_DETAIL, _LEAST_SHARE = (1.5, 3.5), 0.4  # a square's mean, over which the share falls


@dataclass(frozen=True)
class Conditions:
    """What the network is told about a plane. Each fact adds its own bias to the first layer."""

    refined: bool  # the pilot has been through ridge passes
    whitened: bool  # the noise was correlated, and so is only roughly white and Gaussian
    chroma: bool

    def as_vector(self) -> Array:
        return np.array([self.refined, self.whitened, self.chroma], np.float32)


class Stage:
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {
            name: transform_weights(values) if values.ndim == 4 else values
            for name, values in weights.items()
        }

    def restore(self, noisy: Array, pilot: Array, refined: bool, whitened: bool) -> Array:
        """Correct each plane of `pilot`."""
        details = [cues.detail(plane) for plane in pilot]
        result, share = pilot.copy(), _share_heard(details)
        for plane, residual in enumerate(noisy - pilot):
            seen = cues.inputs(residual, details, plane)
            result[plane] += share * self.correction(seen, Conditions(refined, whitened, plane > 0))
        return result

    def correction(self, seen: list[Array], conditions: Conditions) -> Array:
        height, width = seen[0].shape
        if height % MULTIPLE or width % MULTIPLE:
            padding = ((0, -height % MULTIPLE), (0, -width % MULTIPLE))
            seen = [np.pad(plane, padding, "symmetric") for plane in seen]
        residuals = cues.residuals(*seen[:2])
        powers = cues.powers(*residuals, seen[1])
        made = self._run(split_phases(seen), powers[None], conditions)
        return join_phases(made, *residuals, OUTPUT_GAIN)[:height, :width]

    def _run(self, phases: Array, powers: Array, conditions: Conditions) -> Array:
        weights, counts = self._weights, BLOCKS if conditions.refined else FIRST_BLOCKS

        def convolve(
            name: str, x: Array, rectify: bool = False, onto: Array | None = None
        ) -> Array:
            return layers.convolve(x, weights[name], weights[f"{name}_bias"], rectify, onto)

        def blocks(name: str, x: Array) -> Array:
            for index in range(counts[name]):
                hidden = convolve(f"{name}_{index}a", x, rectify=True)
                convolve(f"{name}_{index}b", hidden, onto=x)
            return x

        told = np.einsum("i,ij->j", conditions.as_vector(), weights["conditions"])
        half = layers.convolve(phases, weights["head"], weights["head_bias"] + told)
        half = blocks("down0", half)
        quarter = blocks("down1", layers.halve(half, weights["halve0"]))
        eighth = layers.halve(quarter, weights["halve1"])
        eighth = blocks("bottom", convolve("powers", powers, onto=eighth))
        quarter = blocks("up1", layers.double(eighth, weights["double1"], quarter))
        half = blocks("up0", layers.double(quarter, weights["double0"], half))
        return convolve("tail", half)


def _share_heard(details: list[Array]) -> Array:
    """How much of the network's correction each pixel takes."""
    # Where detail stands far above the noise, patch groups leave little to mend, and the
    # network's leaning towards photographs does more harm than good.
    strength = local_mean(np.abs(details[0]), _SURROUNDINGS)
    share = 1 - (1 - _LEAST_SHARE) * _ramp(strength, *_STRONG_DETAIL)
    if max(max(each.max(), -each.min()) for each in details) > _FAMILIAR_DETAIL:
        # Beside contrast far beyond its training, such as a hot pixel's, it is not heard at all.
        strongest = ndimage.maximum_filter(np.max(np.abs(details), axis=0), _SURROUNDINGS)
        share *= 1 - _ramp(strongest, _FAMILIAR_DETAIL, cues.LARGEST_DETAIL)
    return share


def _ramp(values: Array, low: float, high: float) -> Array:
    return np.clip((values - low) / (high - low), 0, 1)


@functools.cache
def shipped() -> Stage:
    return Stage(load("stage"))


def turned(image: Array, turn: int) -> Array:
    """A view of one of the eight flips and rotations. Successive turns differ as much as can be."""
    transposed, down, right = (
        (False, 1, 1),
        (True, -1, -1),
        (False, -1, -1),
        (True, 1, 1),
        (False, 1, -1),
        (True, -1, 1),
        (False, -1, 1),
        (True, 1, -1),
    )[turn % 8]
    return (image.swapaxes(-2, -1) if transposed else image)[..., ::down, ::right]
