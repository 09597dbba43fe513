"""Run a method on a part of an image: take the steps to it, denoise the planes, and go back."""

import copy
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array, join
from texfilt.errors import ImageError
from texfilt.methods.method import Context, Voxel
from texfilt.methods.parameter import Number, Values
from texfilt.noise.whiten import Whitener
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.steps import LAYOUT, STEPS, Facts, Way, keep_share
from texfilt.pipeline.survey import Part, Survey
from texfilt.threads import parallel

Layers = dict[str, Array]
_IN_STACK = 24  # the margin of a tile of a stack, whose methods look less far across
_WHOLLY = tuple(step for step in STEPS if step is not keep_share)  # a cartoon keeps no noise


class Denoiser:
    """One method, set up for one image or stack that has noise.

    Pixels are (height, width, channels), with slices before those if `relation` is not pages.
    """

    def __init__(
        self, found: Survey, settings: Settings, relation: str = "pages", voxel: Voxel = (1, 1, 1)
    ) -> None:
        self._method = method = settings.method
        self._settings = settings
        self.found_values: Values = {}  # for parameters that were `auto`, in the first plane
        self._function = method.stacks.get(relation, method.run)
        strengths = (
            settings["strength"] * settings["luma_strength"],
            settings["strength"] * settings["chroma_strength"],
        )
        allowance = method.allowance(settings.method_values(found.noise.sigma))
        whitener = Whitener(found.noise, strengths, settings["colour"] == "joint", allowance)
        self._facts = Facts.of(found, whitener)
        self._arguments = [settings.method_values(unit) for unit in whitener.units]
        self._contexts = [
            Context(whitened=whitener.is_steep, stabilised=not found.noise.is_constant, voxel=voxel)
            for _ in self._arguments
        ]
        for group in whitener.groups:
            self._contexts[group.start].has_coarse_chroma = whitener.has_coarse_chroma(group)
            self._contexts[group.start].from_a_camera = whitener.is_from_a_camera(group)
        margin = method.margin(self._arguments[0]) if relation == "pages" else _IN_STACK
        # Each influence has all but faded at its own reach, so the two need not be added up.
        self.margin = max(margin, self._facts.margin) * found.layout.scale
        size = found.image.shape[:2]
        for name, field in self._arguments[0].items():
            if isinstance(field, np.ndarray) and field.shape != size:
                raise ImageError(f"{name} has the shape {field.shape}, not {size}")

    def learn(self, part: Part) -> None:
        """Fix the values that belong to the whole image, from a sample of it."""
        self._run(self._way(part).part, self._contexts)

    def denoise(self, part: Part, wanted: Collection[str]) -> Layers:
        """The restored pixels, and those of the method's maps that are wanted."""
        contexts = [
            replace(each, wanted=wanted, maps={}, found={}, whole=copy.deepcopy(each.whole))
            for each in self._contexts
        ]
        way = self._way(part)
        result = self._run(way.part, contexts)
        self.found_values = self._as_typed(contexts[0].found)
        made = {"restored": way.back(result)}
        for layer in (each for each in self._method.maps if each.name in wanted):
            stack = np.stack([context.maps[layer.name] for context in contexts])
            if layer.kind == "image":
                made[layer.name] = way.back(stack, _WHOLLY)
            elif layer.kind == "detail":
                made[layer.name] = way.back(result, _WHOLLY) - way.back(result - stack, _WHOLLY)
            else:
                luma = stack[0, ..., None] * self._facts.whitener.units[0] ** layer.power
                made[layer.name] = way.back(luma.repeat(len(self._facts.noise.curves), -1), LAYOUT)
        return made

    def _as_typed(self, found: Values) -> Values:
        """In the units that the settings would read them in."""
        unit = self._facts.whitener.units[0] if self._settings["units"] == "pixel" else 1
        powers = {p.name: p.power for p in self._method.parameters if isinstance(p, Number)}
        return {
            name: value if isinstance(value, int) else float(f"{value * unit ** powers[name]:.5g}")
            for name, value in found.items()
            if name in powers and self._settings[name] != value
        }

    def _way(self, part: Part) -> Way:
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                return Way(STEPS, part, self._facts)
        except FloatingPointError:
            sigma = self._facts.noise.sigma
            raise ImageError(f"sigma {sigma:g} is out of scale with these values") from None

    def _run(self, part: Part, contexts: list[Context]) -> Array:
        planes, window, is_joint = part.values, np.ix_(part.rows, part.columns), self._method.joint

        def run(group: slice) -> Array:
            arguments = {
                name: value[window] if isinstance(value, np.ndarray) else value
                for name, value in self._arguments[group.start].items()
            }
            with np.errstate(all="ignore"):  # divergence is caught below
                if is_joint:
                    return self._function(planes[group], contexts[group.start], **arguments)
                return self._function(planes[group.start], contexts[group.start], **arguments)[None]

        singles = [slice(index, index + 1) for index in range(len(planes))]
        result = join(list(parallel(run, self._facts.whitener.groups if is_joint else singles)), 0)
        if not _extreme(result) <= 2 * _extreme(planes) + 10:
            name = self._method.name
            raise ImageError(f"{name} diverged; try a smaller time step or weaker weights")
        return result


def _extreme(values: Array) -> float:
    """The largest magnitude, or NaN if there is one."""
    return max(-float(values.min()), float(values.max()))
