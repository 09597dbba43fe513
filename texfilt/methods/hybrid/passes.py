"""The passes of `hybrid` over one image, whose array is (planes, height, width).

Wave atoms keep texture and total variation keeps edges. Their mean steers a Wiener filter on
groups of patches. Each ridge pass then puts back part of what was removed and filters again
with the better pilot. Ridge filtering is that of Herbreteau and Kervrann 2022.
The constants were tuned on photographs at σ = 10, 25 and 50.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from texfilt.arrays import Array
from texfilt.methods.hybrid import bounds, coarse
from texfilt.transforms import shrink

if TYPE_CHECKING:
    from texfilt.learned.stage import Stage

_ATOM_THRESHOLD = 2.3  # in σ; at 2 a volume gains 0.1 dB, but loses 1 dB if σ is a sixth too low
_ATOM_BORDER = 10  # pixels; the little that comes round from the opposite edge only steers
_EDGE_ITERATIONS, _EDGE_FIDELITY = 12, 1.4  # of total variation, which need not settle in a pilot
_POOLING = 0.1  # the share of a group's mean spectrum that each of its patches is credited with
_NOISE_IN_GUIDE = (
    0.4  # a smooth guide matches overlapping patches, whose noise does not average out
)
_FEEDBACK_FALL = 0.85  # the power by which the noise put back falls over the passes
_WIENER_VARIANCE = 0.7  # under 1, since the ridge passes remove what the Wiener pass leaves
WIDEST_STEP = 6  # the side of the smaller patches, which must cover every pixel
# Before the stage. The error hardly changes with it, and a lower one keeps more faint texture.
WHITE_PILOT_VARIANCE = 0.85
_THINNEST = 4  # pixels; mirrored out, the noise of fewer is a pattern that the network sharpens
_NEED_SIDE = 15  # of the square over which detail is averaged
_FAINT_DETAIL = (0.12, 0.2)  # in σ: over this range, the ridge passes go from none to all
_SECOND_TURNS = (0, 5)  # of the second view's stage; their mean gains more than a third view

Pilot = Callable[[Array], Array]  # from a noisy plane to a rough result


def atom_pilot(plane: Array) -> Array:
    return shrink(plane, "wave-atoms", _ATOM_THRESHOLD, oversampling=1, border=_ATOM_BORDER)


def _edge_pilot(plane: Array) -> Array:
    from texfilt.kernels.flows.primal_dual import solve_in_bands

    return solve_in_bands(plane, _EDGE_ITERATIONS, _EDGE_FIDELITY)


def _joint_pilot(plane: Array) -> Array:
    return (atom_pilot(plane) + _edge_pilot(plane)) / 2


def wiener_pass(
    noisy: Array,
    size: int,
    step: int,
    window: int,
    variance: float = 1,
    guide: Array | None = None,
    pilot_of: Pilot = _joint_pilot,
) -> Array:
    """The first result: a Wiener filter on groups of patches, steered by the pilot.

    The groups are those of `guide`, or else of the first plane.
    """
    from texfilt.kernels.patches.grouping import Grouping, wiener

    pilot = np.stack([pilot_of(plane) for plane in noisy])
    if guide is None:
        guide = pilot[0] + _NOISE_IN_GUIDE * (noisy[0] - pilot[0])
    return wiener(noisy, pilot, guide, Grouping(8, size, step, window), variance, _POOLING)


@dataclass(frozen=True)
class Ridge:
    """The settings of the ridge passes."""

    passes: int
    group_size: int
    step: int
    window: int
    penalty: float
    feedback: float

    def sparser(self) -> "Ridge":
        """With fewer reference patches, which costs a camera's picture under 0.01 dB."""
        return replace(self, step=min(self.step + 1, WIDEST_STEP))

    def closer(self) -> "Ridge":
        """At about the same cost: half the window, and reference patches closer together."""
        return replace(self, step=max(self.step * 2 // 3, 2), window=max(self.window // 32, 1) * 16)

    def refine(
        self, noisy: Array, pilot: Array, need: Array | None = None, first: int = 0
    ) -> Array:
        """`need` is from 0, where the pilot is to stay as it is, to 1.

        If `first` is 1, the first plane has no noise, and only gives the groups.
        """
        from texfilt.kernels.patches.grouping import Grouping, ridge

        luma_and_chroma = [slice(0, 1), slice(1, None)][first : len(noisy)]
        current, noise_left = noisy, 1.0
        for done in range(self.passes):
            put_back = self.feedback * (1 - done / self.passes) ** _FEEDBACK_FALL
            current = pilot + (put_back / noise_left) * (current - pilot)
            noise_left = put_back
            is_early = done < self.passes / 3  # large patches while the noise is strong
            side, size = (8, min(self.group_size, 32)) if is_early else (6, self.group_size)
            grouping = Grouping(side, size, self.step, self.window, phase=done + 1)
            pilot = ridge(noisy, current, pilot, luma_and_chroma, grouping, self.penalty, need)
            pilot[:first] = noisy[:first]
        return pilot


@dataclass(frozen=True)
class Plan:
    """All the passes for one image."""

    ridge: Ridge
    stage: "Stage | None"
    views: int = 1  # flips whose results are averaged, if there is a learned stage
    has_coarse_chroma: bool = False
    is_whitened: bool = False  # the noise was correlated
    is_thorough: bool = True  # luma takes every step, even beside coarse chroma
    pilot_variance: float = 1  # of the noise, as the Wiener pass before the stage takes it to be
    last_share: float = 1  # of the stage's correction after the ridge passes
    second_stage: "Stage | None" = None  # if set, every other view builds on the one before

    def restore(self, image: Array) -> Array:
        from texfilt.kernels.patches.grouping import SMALLEST_SIDE

        height, width = image.shape[1:]
        noisy = at_least(image, SMALLEST_SIDE)
        stage = self.stage if min(height, width) >= _THINNEST else None
        restored = self._learned(noisy, stage) if stage else self._training_free(noisy)
        return restored[:, :height, :width]

    def _training_free(self, noisy: Array) -> Array:
        ridge = self.ridge
        size = 16 if ridge.group_size < 32 else 32
        if not ridge.passes:
            return wiener_pass(noisy, size, ridge.step, ridge.window)
        pilot = wiener_pass(noisy, size, min(ridge.step, 4), ridge.window, _WIENER_VARIANCE)
        return ridge.refine(noisy, pilot)

    def _learned(self, noisy: Array, stage: "Stage") -> Array:
        """Each flip has other groups and other phases in the network, so their errors differ."""
        from texfilt.learned.stage import turned

        if self.views == 1:
            return self._one_view(noisy, stage)
        total, latest = np.zeros_like(noisy), np.empty_like(noisy)
        for turn in range(self.views):
            seen = in_view(noisy, turn)
            if turn % 2 and self.second_stage and self.ridge.passes:
                result = self._second_view(seen, in_view(latest, turn), self.second_stage)
            else:
                result = self._one_view(seen, stage)
            turned(latest, turn)[:] = _in_other_hues(result, turn)
            total += latest
        return total / self.views

    def _second_view(self, noisy: Array, earlier: Array, stage: "Stage") -> Array:
        """The earlier view is a better pilot than a new one, and other groups make other errors."""
        pilot = self.ridge.closer().refine(noisy, earlier)
        total = np.zeros_like(noisy)
        for turn in _SECOND_TURNS:
            total += self._last_stage(stage, turn, noisy, pilot, earlier=earlier)
        return total / len(_SECOND_TURNS)

    def _one_view(self, noisy: Array, stage: "Stage") -> Array:
        from texfilt.kernels.patches.grouping import SMALLEST_SIDE

        if self.has_coarse_chroma and min(noisy.shape[1:]) >= 2 * SMALLEST_SIDE:
            ridge = self.ridge if self.is_thorough else self.ridge.sparser()
            result = replace(self, ridge=ridge)._with_coarse_chroma(noisy, stage)
            still_due = [bounds.LUMA]
        else:
            pilot = quick_pilot(noisy, variance=self.pilot_variance)
            result = self._from_pilot(noisy, pilot, stage)
            still_due = [bounds.LUMA] + [bounds.CHROMA] * (len(noisy) - 1)
        # The stage for such noise expects a level that is too low, and can wipe random texture.
        if self.is_whitened:
            for plane, bound in enumerate(still_due):
                result[plane] = bound.held(noisy[plane], result[plane])
        return result

    def _with_coarse_chroma(self, noisy: Array, stage: "Stage") -> Array:
        """For a camera's picture."""

        def restore_small(chroma: Array, luma: Array) -> Array:
            pilot = np.concatenate([luma[None], quick_pilot(chroma, luma, _edge_pilot)])
            return self._from_pilot(chroma, pilot, stage, first=1)[1:]

        # Wave atoms gain nothing on chroma, and 0.1 dB on luma for a seventh of the quickest run.
        luma = quick_pilot(noisy[:1], pilot_of=_joint_pilot if self.ridge.passes else _edge_pilot)
        chroma = coarse.restore_chroma(noisy[1:], luma[0], restore_small)
        pilot = np.concatenate([luma, chroma])
        if self.is_thorough or not self.ridge.passes:
            return self._from_pilot(noisy[:1], pilot, stage)
        # On luma, the other steps are slow, and gain only 0.06 dB over one pass.
        pilot = stage.restore(noisy[:1], pilot, refined=False)
        pilot[:1] = replace(self.ridge, passes=1).refine(
            noisy[:1], pilot[:1], _need_of_groups(pilot[0])
        )
        return pilot

    def _from_pilot(self, noisy: Array, pilot: Array, stage: "Stage", first: int = 0) -> Array:
        """The network, ridge passes, and the network again.

        `noisy` has the planes of `pilot` from `first` on. The others only guide them.
        """
        pilot = stage.restore(noisy, pilot, refined=False, first=first)
        if not self.ridge.passes:
            return pilot
        own = pilot[: first + len(noisy)]
        # Under white noise the ridge passes gain even where a picture is smooth.
        need = _need_of_groups(own[0]) if self.is_whitened and not first else None
        own[:] = self.ridge.refine(np.concatenate([own[:first], noisy]), own, need, first)
        # Seen from another side, the network does not repeat its first errors.
        return self._last_stage(stage, 2, noisy, pilot, first)

    def _last_stage(
        self,
        stage: "Stage",
        turn: int,
        noisy: Array,
        pilot: Array,
        first: int = 0,
        earlier: Array | None = None,
    ) -> Array:
        """The network after the ridge passes, on a flip of the planes."""
        from texfilt.learned.stage import turned

        def seen(planes: Array) -> Array:
            return np.ascontiguousarray(turned(planes, turn))

        before = None if earlier is None else seen(earlier)
        result = np.empty_like(pilot)
        turned(result, turn)[:] = stage.restore(
            seen(noisy), seen(pilot), True, first, self.last_share, before
        )
        return result


def in_view(planes: Array, turn: int) -> Array:
    from texfilt.learned.stage import turned

    return np.ascontiguousarray(_in_other_hues(turned(planes, turn), turn))


def _in_other_hues(planes: Array, turn: int) -> Array:
    """On odd turns, a colour's two chromas become their sum and difference, or come back.

    Their noise stays white, and the view's errors differ more from those of the view before.
    """
    if len(planes) != 3 or turn % 2 == 0:
        return planes
    luma, first, second = planes
    return np.stack([luma, (first + second) * 0.5**0.5, (first - second) * 0.5**0.5])


def _need_of_groups(luma: Array) -> Array:
    """From 0 to 1. Where a picture is smooth, nothing repeats, and the network needs no help."""
    from texfilt.kernels.local_mean import local_mean
    from texfilt.kernels.pointwise import ramp

    detail = local_mean(np.abs(luma - local_mean(luma, 5)), _NEED_SIDE)
    return ramp(detail, _FAINT_DETAIL, (0, 1))


def quick_pilot(
    noisy: Array, guide: Array | None = None, pilot_of: Pilot = _joint_pilot, variance: float = 1
) -> Array:
    """The pilot of the learned stage, which would gain little from a better one."""
    return wiener_pass(
        noisy, size=16, step=7, window=16, variance=variance, guide=guide, pilot_of=pilot_of
    )


def at_least(image: Array, side: int) -> Array:
    """Mirrored out to this height and width, where it is smaller."""
    short = [(0, max(side - length, 0)) for length in image.shape[-2:]]
    return np.pad(image, [(0, 0)] * (image.ndim - 2) + short, "symmetric")
