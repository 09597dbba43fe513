"""What a method declares, and what it is given when it runs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from texfilt.arrays import Array
from texfilt.methods.parameter import Parameter, Values
from texfilt.noise import margins

# A flow's pull to the image, or a window's decay, has faded to nothing visible by this distance.
FADED = 64
Voxel = tuple[float, float, float]  # the distances between slices, rows and columns


@dataclass(frozen=True)
class Map:
    """A further image that a method can show.

    An "image" is like the input, a "detail" is signed like the residual, and a "quantity" is in
    units of σ to the `power`, with `top` of those units as an integer file's white.
    """

    name: str
    kind: Literal["image", "detail", "quantity"]
    power: int = 0
    top: float = 1


@dataclass
class Context:
    """A method's link to the pipeline, for one plane of one tile."""

    wanted: Collection[str] = ()
    maps: dict[str, Array] = field(default_factory=dict)
    # Values that belong to the whole image. A run sets those that are missing. For a tiled
    # image, a first run on a sample of the whole sets them for every tile.
    whole: dict[str, Any] = field(default_factory=dict)
    # What the method found for parameters that were `auto`, by their names.
    found: dict[str, float] = field(default_factory=dict)
    # The noise was far from white, and so is only roughly white and Gaussian.
    whitened: bool = False
    # Its chroma was as much coarser than its luma as a camera's is.
    from_a_camera: bool = False
    # The noise followed brightness, and so is only roughly Gaussian.
    stabilised: bool = False
    # The planes after the first have little noise in their finest detail, before whitening.
    has_coarse_chroma: bool = False
    voxel: Voxel = (1, 1, 1)

    def show(self, name: str, compute: Callable[[], Array]) -> None:
        """Offer a map, which is computed only if it is wanted."""
        if name in self.wanted:
            self.maps[name] = compute()


@dataclass(frozen=True, eq=False)
class Method:
    """`run(image, context, **parameters)` gets float32 with white noise of unit deviation.

    The image is one plane, or for a `joint` method every plane, luma first. Declarations are
    read by `--help`, so `run` imports its kernels itself.
    """

    name: str
    summary: str
    run: Callable[..., Array]
    parameters: tuple[Parameter, ...]
    margin: Callable[[Values], int] = lambda _: FADED
    maps: tuple[Map, ...] = ()
    joint: bool = False
    # Whether `run` sets anything in `Context.whole`.
    sees_whole: bool = False
    # Whether its maps show something of a picture that has no noise.
    maps_any_picture: bool = False
    # Whether `tune` searches the strength, for a method with no such parameter of its own.
    tunes_strength: bool = False
    # Like `run`, for a "volume" or for "time". The slices' axis comes before the rows.
    stacks: Mapping[str, Callable[..., Array]] = field(default_factory=dict)
    # How much stronger than it is the method takes correlated noise to be, with some values.
    allowance: Callable[[Values], Callable[[Array, float], Array] | None] = lambda _: margins.usual
    # The names of the weights that it reads with some values.
    weights: Callable[[Values], tuple[str, ...]] = lambda _: ()
