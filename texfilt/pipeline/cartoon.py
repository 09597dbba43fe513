"""The cartoon of a restored picture."""

import numpy as np

from texfilt.arrays import FARTHEST, Array
from texfilt.noise.stabilise import opponent_basis
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.survey import Survey
from texfilt.split import scales
from texfilt.threads import parallel

_OPPONENT = opponent_basis([1.0] * 3)


def margin(found: Survey, settings: Settings) -> int:
    """In the page's own pixels."""
    return scales.margin(settings["texture_scale"] / found.layout.scale) * found.layout.scale


def cartoon(restored: Array, found: Survey, settings: Settings) -> Array:
    """Of (height, width, channels). Colour is split as luma and chroma, which leaves no fringes."""
    if settings.is_learned:
        from texfilt.learned.split import texture as splitter
    else:
        from texfilt.split.variation import texture as splitter

    def texture(plane: Array) -> Array:
        if settings["texture_scale"] > max(found.image.shape[:2]):
            return plane - scales.shading(plane)
        return scales.texture(plane, settings["texture_scale"] / found.layout.scale, splitter)

    count, span = restored.shape[2], found.span or float(np.ptp(restored)) or 1
    is_colour = count == 3 and not found.noise.groups
    span *= 3**0.5 if is_colour else 1
    centred = np.moveaxis(restored, 2, 0) - np.array(found.centres, restored.dtype)[:, None, None]
    planes = np.ascontiguousarray(np.clip(centred / span, -FARTHEST, FARTHEST), np.float32)
    planes = np.einsum("ij,jyx->iyx", _OPPONENT, planes) if is_colour else planes
    textures = np.stack(list(parallel(texture, planes)))
    textures = np.einsum("ij,iyx->jyx", _OPPONENT, textures) if is_colour else textures
    return restored - span * np.moveaxis(textures, 0, 2).astype(restored.dtype, copy=False)
