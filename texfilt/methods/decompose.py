"""Casaca and Boaventura 2010: split off a cartoon, then denoise what remains twice.

The flow gives the remainder's contours w, and wave atoms its oriented texture T. The closing
top-hat of T says which to believe at each pixel.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import balanced_flow, shared
from texfilt.methods.method import Context, Map, Method
from texfilt.methods.parameter import Choice, Number
from texfilt.transforms import shrink


def top_hat(image: Array, element: str, radius: int, height: float) -> Array:
    """The closing of the image, less the image: the depth of its narrow valleys."""
    from scipy import ndimage

    down, right = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    room = 1 - (down**2 + right**2) / radius**2
    dome = height * np.sqrt(np.maximum(room, 0)) if element == "ball" else None
    return ndimage.grey_closing(image, footprint=room >= 0, structure=dome) - image


def run(
    image: Array,
    context: Context,
    *,
    cartoon_iterations: int,
    cartoon_kappa: float,
    iterations: int,
    kappa: float,
    threshold: float,
    element: str,
    radius: int,
    height: float,
    contrast: float,
    combine: str,
    **common: Any,
) -> Array:
    from scipy import ndimage

    flow = balanced_flow.run
    cartoon = flow(image, context, iterations=cartoon_iterations, kappa=cartoon_kappa, **common)
    remainder = image - cartoon
    contours = flow(remainder, context, iterations=iterations, kappa=kappa, **common)
    oriented = shrink(remainder, "wave-atoms", threshold, oversampling=2.0)
    valleys = ndimage.gaussian_filter(top_hat(oriented, element, radius, height), radius)
    h = 1 / (1 + (valleys / contrast) ** 2)
    texture = h * contours + (1 - h) * oriented if combine == "blend" else h * contours
    context.maps.update(cartoon=cartoon, flow=cartoon, contours=contours, oriented=oriented, h=h)
    return cartoon + texture


METHOD = Method(
    "decompose",
    "Split into cartoon, texture and noise (Casaca and Boaventura 2010).",
    run,
    (
        Number("cartoon_iterations", 100, "Steps of the cartoon's flow.", 0, 1e5, step=1),
        shared.weight("cartoon_kappa", 0.5, "κ of the cartoon's flow.", power=-2),
        shared.iterations(22),
        shared.weight("kappa", 3.0, "κ of the remainder's flow.", power=-2),
        shared.weight("alpha", 0.5, "α of both flows."),
        balanced_flow.TIME_STEP,
        replace(balanced_flow.SMOOTHING, default=0.8),
        shared.threshold(2.0),
        Choice("element", "disk", "The top-hat's structuring element.", ("disk", "ball")),
        Number("radius", 3, "The element's radius, in pixels.", 1, 12, step=1),
        shared.scale("height", 0.5, "The ball's height.", search=False),
        shared.scale("contrast", 0.25, "The top-hat's depth at which h is a half."),
        Choice(
            "combine",
            "blend",
            "The texture: blend is h·w + (1-h)·T, and product is h·w, as printed.",
            ("blend", "product"),
        ),
    ),
    margin=lambda p: 64 + 6 * p["radius"],
    maps=(
        Map("cartoon", "image"),
        Map("flow", "image"),
        Map("contours", "detail"),
        Map("oriented", "detail"),
        Map("h", "quantity"),
    ),
    maps_any_picture=True,
    allowance=lambda _: None,  # it would remove a margin from the picture
)
