"""The images that a run can write."""

from collections.abc import Iterable

from texfilt.errors import UsageError
from texfilt.methods.method import Map, Method
from texfilt.methods.parameter import listing

DEFAULT_LAYERS = ("restored", "texture", "residual")
GAINED = {"texture", "residual"}  # by --layer-gain
NOISE_MAP = "noise-map"
PANEL = "panel"  # a figure, which is made from the others
_EVERY_METHOD = (
    Map("restored", "image"),
    Map("texture", "detail"),
    Map("residual", "detail"),
    Map("cartoon", "image"),
    Map(NOISE_MAP, "quantity", power=1),
    Map("defects", "detail"),
    Map(PANEL, "image"),
)


def layers_of(method: Method) -> dict[str, Map]:
    return {layer.name: layer for layer in (*_EVERY_METHOD, *method.maps)}


def choose_layers(method: Method, names: Iterable[str]) -> tuple[str, ...]:
    """Check names of layers. A family's name, such as `pyramid`, stands for all its members."""
    known, chosen = layers_of(method), []
    for name in names:
        family = [each.name for each in method.maps if each.name.rpartition("-")[0] == name != ""]
        matches = [name] * (name in known) + family
        if not matches:
            raise UsageError(f"{method.name} has no layer {name!r}{listing(name, known)}")
        chosen += matches
    return tuple(dict.fromkeys(chosen))
