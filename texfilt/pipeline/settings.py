"""A method with valid values for its parameters: everything that decides the pixels."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from texfilt.errors import UsageError
from texfilt.methods import METHODS
from texfilt.methods.method import Method
from texfilt.methods.parameter import (
    AUTO,
    NONE,
    Choice,
    Condition,
    Field,
    Number,
    Parameter,
    PixelValue,
    Values,
    listing,
)
from texfilt.noise.model import MOSAICS
from texfilt.split.scales import NATIVE_SCALE

METHOD = Choice("method", "hybrid", "The method.", tuple(METHODS))

SIGMA = Number(
    "sigma",
    AUTO,
    "The noise's standard deviation, in the file's own pixel values. "
    "auto estimates it, and 0 passes the pixels through.",
    0,
    math.inf,
    auto=True,
)

# What the estimate would otherwise find out.
ORDERS: tuple[Parameter, ...] = (
    Choice(
        "mosaic",
        AUTO,
        "The image is a sensor's mosaic of these colours. auto goes by the file's header, "
        "and else by the pixels.",
        (AUTO, NONE, *MOSAICS),
    ),
    PixelValue(
        "padding", AUTO, "A constant that fills the space outside the picture, and is kept."
    ),
    Choice(
        "dark_bias",
        AUTO,
        "What lifts the mean of the noise near black, so that it is undone. auto also gives back "
        "the light that a tone curve took from a camera's noise.",
        (AUTO, NONE, "clipped", "rician"),
    ),
    Choice(
        "repair",
        NONE,
        "Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is "
        "beyond doubt, and the others are orders.",
        (AUTO, "all", "spots", "stripes", NONE),
    ),
)

# What every method takes. The pipeline acts on these, so the methods never see them.
COMMON: tuple[Parameter, ...] = (
    SIGMA,
    Number(
        "strength",
        1.0,
        "Denoise as if the noise were this many times as strong.",
        0,
        10,
        search=(0.5, 2),
    ),
    Number("luma_strength", 1.0, "A further factor for brightness alone.", 0, 10),
    Number(
        "chroma_strength",
        1.0,
        "A further factor for colour alone.",
        0,
        10,
        needs=Condition.equal("colour", "joint"),
    ),
    Choice(
        "colour",
        "joint",
        "Denoise luma and chroma, or each channel by itself.",
        ("joint", "separate"),
    ),
    Choice(
        "units",
        "sigma",
        "pixel reads the values that you give for parameters in σ as pixel values instead.",
        ("sigma", "pixel"),
    ),
    Choice(
        "stack",
        None,
        "How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, "
        "and otherwise pages.",
        ("pages", "volume", "time"),
    ),
    Number(
        "texture_scale",
        float(NATIVE_SCALE),
        "The longest period that counts as texture, in pixels.",
        0,
        math.inf,
        above_low=True,
    ),
    Choice(
        "wrap",
        AUTO,
        "Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata.",
        (AUTO, NONE, "x", "y", "both"),
    ),
    *ORDERS,
)
_WITHOUT_NOISE = (
    "sigma",
    "texture_scale",
    "wrap",
    "padding",
    "mosaic",
    "repair",
)  # they shape the layers
SPELLINGS = {"color": "colour"}

# Stands in for an unknown σ when values in pixel units are checked before a run.
_TYPICAL_SIGMA = 25.0


@functools.cache
def parameters_of(method: Method) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in (*COMMON, *method.parameters)}


def find_parameter(method: Method, key: str) -> Parameter:
    """Hyphens and underscores are alike in a key."""
    known = parameters_of(method)
    name = SPELLINGS.get(key, key).replace("-", "_")
    if name not in known:
        options = ["method", *(parameter.option for parameter in known.values())]
        raise UsageError(f"{method.name} has no parameter {key!r}{listing(key, options)}")
    return known[name]


@dataclass(frozen=True)
class Settings:
    method_name: str = METHOD.default
    given: Values = field(default_factory=dict)

    @property
    def method(self) -> Method:
        return METHODS[self.method_name]

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, parameters_of(self.method)[name].default)

    def parse(self, values: Values) -> dict[str, Any]:
        """Check values one by one. None stands for a value that was not given."""
        found = [(find_parameter(self.method, key), value) for key, value in values.items()]
        return {each.name: each.parse(value) for each, value in found if value is not None}

    def with_values(self, values: Values) -> "Settings":
        """Override some values, and check them all together."""
        settings = Settings(self.method_name, {**self.given, **self.parse(values)})
        settings._check_stack()
        sigma = settings["sigma"]
        settings.method_values(_TYPICAL_SIGMA if sigma in (AUTO, 0) else sigma)
        return settings

    def _check_stack(self) -> None:
        relation = self["stack"]
        if relation not in (None, "pages", *self.method.stacks):
            able = ", ".join(name for name, each in METHODS.items() if relation in each.stacks)
            raise UsageError(
                f"{self.method_name} has no form for --stack {relation}; these have: {able}"
            )

    def without_effect(self, names: Iterable[str]) -> Iterator[str]:
        """A warning for each of these parameters that the other values leave with no effect."""
        declared = parameters_of(self.method)
        values = {name: self[name] for name in declared}
        for parameter in (declared[name] for name in names):
            if parameter.needs and not parameter.needs.holds(values):
                yield f"--{parameter.option} has no effect without {parameter.needs.in_words}"
            elif values["sigma"] == 0 and parameter.name not in _WITHOUT_NOISE:
                yield f"--{parameter.option} has no effect with --sigma 0"

    @property
    def is_learned(self) -> bool:
        """Whether a network may draw pixels."""
        return bool(
            self.method.weights({each.name: self[each.name] for each in self.method.parameters})
        )

    def weights(self, with_split: bool = True) -> list[str]:
        """The exact names of the learned weights that decide the result."""
        from texfilt.learned.weights import identify

        values = {parameter.name: self[parameter.name] for parameter in self.method.parameters}
        names = [*["estimate"] * (self["sigma"] == AUTO), *self.method.weights(values)]
        names = names * (self["sigma"] != 0) + ["split"] * (with_split and self.is_learned)
        return [identify(name) for name in names]

    def method_values(self, unit: float) -> dict[str, Any]:
        """The method's arguments, for a plane in which 1 stands for `unit` pixel values."""
        values = {}
        for parameter in self.method.parameters:
            value = self[parameter.name]
            if parameter.name in self.given and not isinstance(value, str):
                if isinstance(parameter, Field):
                    value = (value / unit**parameter.power).astype("float32")
                elif self._is_in_pixels(parameter):
                    value /= unit ** _power(parameter)
            values[parameter.name] = value
        for parameter in self.method.parameters:
            if isinstance(parameter, Number) and parameter.stable_up_to:
                limit = parameter.stable_up_to(values)
                if values[parameter.name] > limit:
                    raise UsageError(
                        f"{parameter.option} {values[parameter.name]:g} is unstable: "
                        f"the stability limit with these parameters is {_round_down(limit):g}"
                    )
        return values

    def map_files(self) -> dict[str, str]:
        """The parameters that name an image file, which must become an array before a run."""
        fields = [each.name for each in self.method.parameters if isinstance(each, Field)]
        return {name: self[name] for name in fields if isinstance(self[name], str)}

    def as_values(self) -> dict[str, Any]:
        """Values that repeat this run when they are given as a preset."""
        return {
            name: self[name]
            for name, parameter in parameters_of(self.method).items()
            if name in self.given
            or not (name == "sigma" or self[name] is None or self._is_in_pixels(parameter))
        }

    def _is_in_pixels(self, parameter: Parameter) -> bool:
        return self["units"] == "pixel" and _power(parameter) != 0


def _power(parameter: Parameter) -> int:
    return parameter.power if isinstance(parameter, Number) else 0


def _round_down(number: float) -> float:
    """To three figures, so that the limit which is printed is one that is accepted."""
    digit = 10 ** (math.floor(math.log10(max(number, 1e-300))) - 2)
    return float(math.floor(number / digit + 1e-9) * digit)
