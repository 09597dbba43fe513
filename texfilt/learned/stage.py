"""The learned stage: a small U-Net that corrects a pilot, one plane at a time.

It sees planes in units of σ with their local mean taken out, so it follows any scale and offset.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean
from texfilt.kernels.network.phases import join_correction
from texfilt.kernels.pointwise import ramp
from texfilt.learned import cues
from texfilt.learned.unet import UNet, padded
from texfilt.learned.weights import load
from texfilt.threads import parallel

# The blocks of each level that run before the ridge passes, after them, and after those of `best`.
# Each is the start of the next, in one set of weights.
SHALLOW, USUAL, DEEP = (1, 1, 2, 1, 1), (1, 2, 3, 2, 1), (2, 4, 5, 4, 2)
OUTPUT_GAIN = 0.2  # corrections are small beside the inputs, and train better scaled up
_SURROUNDINGS = 33  # the side of the square by which a pixel's correction is judged
_FAMILIAR_DETAIL = 20  # in σ, for the strongest in that square
_STRONG_DETAIL, _LEAST_SHARE = (1.5, 3.5), 0.4  # a square's mean, over which the share falls


@dataclass(frozen=True)
class Conditions:
    """What the network is told about a plane. Each fact adds its own bias to the first layer."""

    refined: bool  # the pilot has been through ridge passes
    chroma: bool

    def as_vector(self) -> Array:
        return np.array([self.refined, self.chroma], np.float32)


class Stage:
    def __init__(self, network: UNet, refined_blocks: tuple[int, ...] = USUAL) -> None:
        self._network, self._blocks = network, (SHALLOW, refined_blocks)

    def restore(
        self,
        noisy: Array,
        pilot: Array,
        refined: bool,
        first: int = 0,
        share: float = 1,
        earlier: Array | None = None,
    ) -> Array:
        """Correct the planes of `pilot` from `first` on, as many as `noisy` has.

        The others only guide them, and come back as they are. `share` scales the correction.
        The stage of a second view is shown the `earlier` one, and aims at a good mean of the two.
        """
        details = list(parallel(cues.detail, pilot))
        result, blend_weight = pilot.copy(), _blend_weight(details, share)
        for plane, inputs in self.inputs(noisy, pilot, details, first):
            conditions = Conditions(refined, plane > 0)
            lead = None if earlier is None else cues.lead(earlier[plane], pilot[plane])
            result[plane] += blend_weight * self.correction(inputs, conditions, lead)
        return result

    def inputs(
        self, noisy: Array, pilot: Array, details: list[Array], first: int
    ) -> Iterator[tuple[int, list[Array]]]:
        """For each plane that is to be corrected: its index, and what the network is shown."""
        residuals = noisy - pilot[first : first + len(noisy)]
        has_hints = "hints" in self._network.weights and len(pilot) == len(noisy) >= 3
        for plane, residual in enumerate(residuals, first):
            hints = cues.hints(residuals, details, plane) if has_hints else []
            yield plane, cues.inputs(residual, details, plane) + hints

    def correction(
        self, inputs: list[Array], conditions: Conditions, lead: Array | None = None
    ) -> Array:
        """Any `inputs` after the fourth are hints."""
        height, width = inputs[0].shape
        inputs = [padded(plane) for plane in inputs]
        residuals = cues.residuals(*inputs[:2])
        powers = cues.powers(*residuals, inputs[1])
        blocks = self._blocks[conditions.refined]
        bias = np.einsum("i,ij->j", conditions.as_vector(), self._network.weights["conditions"])
        extras = {"hints": inputs[4:]} if inputs[4:] else {}
        if lead is not None:
            extras["lead"] = [padded(lead)]
        result = np.empty_like(inputs[0])
        join = functools.partial(join_correction, residuals, OUTPUT_GAIN, result)
        self._network.run(inputs[:4], blocks, join, bias, powers, **extras)
        return result[:height, :width]


def _blend_weight(details: list[Array], whole: float) -> Array:
    """How much of the network's correction each pixel takes, from none to `whole`."""
    # Where detail stands far above the noise, patch groups leave little to mend, and the
    # network's leaning towards photographs does more harm than good.
    strength = local_mean(np.abs(details[0]), _SURROUNDINGS)
    share = ramp(strength, _STRONG_DETAIL, (whole, whole * _LEAST_SHARE))
    if max(max(each.max(), -each.min()) for each in details) > _FAMILIAR_DETAIL:
        # Beside contrast far beyond its training, such as a hot pixel's, none is taken.
        strongest = ndimage.maximum_filter(np.max(np.abs(details), axis=0), _SURROUNDINGS)
        share *= ramp(strongest, (_FAMILIAR_DETAIL, cues.LARGEST_DETAIL), (1, 0))
    return share


def shipped(name: str = "stage", refined_blocks: tuple[int, ...] = USUAL) -> Stage:
    return Stage(_shipped_network(name), refined_blocks)


@functools.cache
def _shipped_network(name: str) -> UNet:
    return UNet(load(name))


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
