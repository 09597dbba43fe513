"""The Python functions that are not one method's own."""

import numbers
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from texfilt.arrays import Array, float_type
from texfilt.errors import UsageError
from texfilt.methods.method import Voxel
from texfilt.methods.parameter import AUTO
from texfilt.noise.model import Noise
from texfilt.pipeline.settings import Settings
from texfilt.threads import budget

if TYPE_CHECKING:
    from texfilt.pipeline.stack import Stack


@dataclass(frozen=True)
class Decomposition:
    """The layers that `separate` or `decompose` splits an image into.

    Attributes
    ----------
    restored : ndarray
        The denoised image, which is `cartoon + texture`.
    cartoon : ndarray
        Its smooth regions and edges.
    texture : ndarray
        Its fine, oscillating detail.
    residual : ndarray
        What was removed: the input is `restored + residual`.
    """

    restored: Array
    cartoon: Array
    texture: Array
    residual: Array


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    preset: str | os.PathLike[str] = "balanced",
    channel_axis: int | None = None,
    threads: int | None = None,
    *,
    noise: Noise | None = None,
    stack: Literal["pages", "volume", "time"] | None = None,
    spacing: Sequence[float] | None = None,
    **parameters: Any,
) -> Array:
    """Denoise an image, keeping its texture.

    Parameters
    ----------
    image : array_like
        Real numbers of any type. Rows and columns are the last two axes, apart from
        `channel_axis`. Any axes before them hold the slices of a stack.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default the noise is estimated.
    preset : str or path
        `fast`, `balanced`, `best`, `training-free`, another built-in name, or a YAML file.
    channel_axis : int, optional
        The axis of the colour channels, if there is one.
    threads : int, optional
        By default, as many as there are CPUs that may be used. The result does not depend on it.
    noise : Noise, optional
        A model from `estimate_noise`, such as one of another image from the same camera.
    stack : {"pages", "volume", "time"}, optional
        How the slices along the axis before the rows are related. By default they are pages,
        each denoised by itself.
    spacing : sequence of float, optional
        For a volume, the distances between slices, rows and columns, in any one unit.
    **parameters
        Values that override the preset's, such as `strength=0.8` or `passes=2`.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values. The input is left as it was.

    Raises
    ------
    ValueError
        If the image or a value is not valid.

    References
    ----------
    .. [1] K. Dabov, A. Foi, V. Katkovnik and K. Egiazarian (2007). Image denoising by sparse 3-D
       transform-domain collaborative filtering. :DOI:`10.1109/TIP.2007.901238`
    .. [2] S. Herbreteau and C. Kervrann (2022). Towards a unified view of unsupervised non-local
       methods for image denoising: the NL-Ridge approach.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> clean = 100 + 50 * np.sin(np.arange(96) / 2) * np.ones((96, 1))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    >>> bool(np.std(texfilt.denoise(noisy) - clean) < 5)
    True
    """
    from texfilt.pipeline.presets import load_preset

    settings = load_preset(preset, {"sigma": sigma, "stack": stack, **parameters})
    return restore(image, settings, ["restored"], channel_axis, threads, noise, spacing)["restored"]


def separate(
    image: ArrayLike,
    sigma: float | None = None,
    preset: str | os.PathLike[str] = "balanced",
    channel_axis: int | None = None,
    threads: int | None = None,
    *,
    noise: Noise | None = None,
    stack: Literal["pages", "volume", "time"] | None = None,
    spacing: Sequence[float] | None = None,
    **parameters: Any,
) -> Decomposition:
    """Denoise an image, and split the result into its cartoon and its texture.

    Parameters
    ----------
    image, sigma, preset, channel_axis, threads, noise, stack, spacing
        As in `denoise`. With `sigma=0` the image is only split.
    **parameters
        Values that override the preset's, such as `texture_scale=20`.

    Returns
    -------
    Decomposition
        The restored image, its cartoon and texture, and the residual.

    References
    ----------
    .. [1] L. Xu, Q. Yan, Y. Xia and J. Jia (2012). Structure extraction from texture via relative
       total variation. :DOI:`10.1145/2366145.2366158`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> ridges = 20 * np.sin(np.arange(96)) * np.ones((96, 1))
    >>> layers = texfilt.separate(100 + ridges, sigma=0)
    >>> bool(np.std(layers.texture - ridges) < 2)
    True
    """
    from texfilt.pipeline.presets import load_preset

    settings = load_preset(preset, {"sigma": sigma, "stack": stack, **parameters})
    layers = list(Decomposition.__annotations__)
    return Decomposition(**restore(image, settings, layers, channel_axis, threads, noise, spacing))


def estimate_noise(
    image: ArrayLike,
    channel_axis: int | None = None,
    *,
    mosaic: str = AUTO,
    padding: float | str = AUTO,
    dark_bias: str = AUTO,
    repair: str = AUTO,
) -> Noise:
    """Find an image's noise: each channel's level and spectrum, and how they vary.

    Parameters
    ----------
    image : array_like
        As in `denoise`. A stack gives the one model that its typical slices share.
    channel_axis : int, optional
        The axis of the colour channels, if there is one.
    mosaic, padding, dark_bias, repair : optional
        What you know of the image, as for any method.

    Returns
    -------
    Noise
        The model, which `denoise` and every method take as `noise`. Its `sigma` is 0 where no
        noise can be told.

    References
    ----------
    .. [1] The page "The noise model" of texfilt's manual, docs/noise.md.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> first, second = np.random.default_rng(0).normal(100, 10, (2, 128, 128))
    >>> noise = texfilt.estimate_noise(first)
    >>> bool(texfilt.denoise(second, noise=noise).std() < 1)
    True
    """
    orders = Settings().with_values(
        {"mosaic": mosaic, "padding": padding, "dark_bias": dark_bias, "repair": repair}
    )
    stack = _as_stack(_as_pages(_as_array(image, channel_axis), channel_axis), orders)
    return stack.brief.model or stack.load(0).found.noise


def estimate_sigma(image: ArrayLike, channel_axis: int | None = None) -> float:
    """Find the deviation of an image's noise, as one number.

    It is for reporting. To denoise, leave `sigma` out, or pass the model of `estimate_noise`: one
    number says nothing of the noise's spectrum, or of how it varies with brightness.

    Parameters
    ----------
    image : array_like
        As in `denoise`.
    channel_axis : int, optional
        The axis of the colour channels, if there is one.

    Returns
    -------
    float
        The deviation over all pixels, in the image's own values, or 0 where it cannot be told.

    References
    ----------
    .. [1] The page "The noise model" of texfilt's manual, docs/noise.md.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> round(texfilt.estimate_sigma(np.random.default_rng(0).normal(100, 10, (128, 128))))
    10
    """
    stack = _as_stack(
        _as_pages(_as_array(image, channel_axis), channel_axis),
        Settings().with_values({"repair": AUTO}),
    )
    sigmas = [stack.load(index).found.noise.sigma for index in range(stack.count)]
    return float(np.sqrt(np.mean(np.square(sigmas))))


def restore(
    image: ArrayLike,
    settings: Settings,
    layers: Sequence[str],
    channel_axis: int | None,
    threads: int | None,
    noise: Noise | None,
    spacing: Sequence[float] | None,
) -> dict[str, Array]:
    """What every public function that denoises does, once it has its settings."""
    from texfilt.pipeline.findings import common_warnings
    from texfilt.pipeline.stack import Request, restore_stack

    _check_options(settings, threads, noise)
    array, voxel = _as_array(image, channel_axis), _as_voxel(spacing)
    pages = _as_pages(array, channel_axis)
    moved = _channels_last(array, channel_axis).shape
    length = moved[-4] if len(moved) > 3 else 1
    results = {name: np.empty(pages.shape, float_type(array.dtype)) for name in layers}
    findings = []
    with budget(threads):
        for first in range(0, len(pages), length):
            stack = _as_stack(pages[first : first + length], settings, noise, voxel)
            for piece in restore_stack(stack, Request(settings, layers)):
                findings.append(piece.findings)
                for name, values in piece.layers.items():
                    results[name][first + piece.page][piece.window] = values
    for warning in common_warnings(findings):
        warnings.warn(warning, stacklevel=3)
    whole = {name: values.reshape(moved) for name, values in results.items()}
    if channel_axis is None:
        return {name: values[..., 0] for name, values in whole.items()}
    return {name: np.moveaxis(values, -1, channel_axis) for name, values in whole.items()}


def _check_options(settings: Settings, threads: int | None, noise: Noise | None) -> None:
    if threads is not None and not (isinstance(threads, numbers.Integral) and threads > 0):
        raise UsageError(f"threads must be a whole number from 1 up, not {threads!r}")
    if noise is not None and not isinstance(noise, Noise):
        raise UsageError("noise must come from estimate_noise; give a number as sigma")
    if noise is not None and settings["sigma"] != AUTO:
        raise UsageError("give sigma or noise, not both")
    for name in settings.map_files():
        raise UsageError(f"{name} must be an array here, not a file's name")


def _as_voxel(spacing: Sequence[float] | None) -> tuple[float, float, float]:
    sizes = np.asarray((1, 1, 1) if spacing is None else spacing, float)
    if sizes.shape != (3,) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise UsageError(f"spacing must be three positive numbers, not {spacing!r}")
    return float(sizes[0]), float(sizes[1]), float(sizes[2])


def _as_stack(
    pages: Array, settings: Settings, noise: Noise | None = None, voxel: Voxel = (1, 1, 1)
) -> "Stack":
    from texfilt.pipeline.brief import Brief
    from texfilt.pipeline.stack import Stack, even_depths
    from texfilt.pipeline.survey import survey_stack

    def read(index: int) -> tuple[Array, None]:
        return pages[index], None

    depths = even_depths(len(pages))
    brief = survey_stack(read, depths, Brief.of(settings, noise))
    return Stack(read, depths, brief, settings["stack"] or "pages", voxel)


def _as_array(image: ArrayLike, channel_axis: int | None) -> Array:
    array = np.asarray(image)
    if array.dtype.kind not in "biuf":
        raise UsageError(f"an image holds real numbers, not {array.dtype}")
    if array.size == 0 or array.ndim < (2 if channel_axis is None else 3):
        raise UsageError(f"an image needs rows and columns of pixels, not the shape {array.shape}")
    if channel_axis is None and array.ndim == 3 and array.shape[2] in (3, 4):
        raise UsageError(f"the shape {array.shape} looks like colour; give channel_axis=-1")
    return array


def _channels_last(array: Array, channel_axis: int | None) -> Array:
    return array[..., None] if channel_axis is None else np.moveaxis(array, channel_axis, -1)


def _as_pages(array: Array, channel_axis: int | None) -> Array:
    """(pages, height, width, channels)."""
    moved = _channels_last(array, channel_axis)
    return moved.reshape(-1, *moved.shape[-3:])
