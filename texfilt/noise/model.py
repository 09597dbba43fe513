"""What is known about one image's noise.

Users pickle these classes, so they stay in this module, and a new field needs a default.
"""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from texfilt.arrays import Array

if TYPE_CHECKING:
    from texfilt.noise.places import PlaceMap

# Where a spectrum is known, in cycles a pixel, and the edges of the rings around those.
FREQUENCIES = (0.02, 0.05, 0.1, 0.185, 0.285, 0.41, 0.525)
RING_EDGES = (0.008, 0.033, 0.072, 0.14, 0.23, 0.345, 0.47, 0.71)
RING_AREAS = np.diff(np.minimum(RING_EDGES, np.pi**-0.5) ** 2)  # in the square of frequencies
MOSAICS = ("RGGB", "GRBG", "GBRG", "BGGR")
_COARSE = 2  # a report lists this many of the lowest frequencies apart from the others
_NEARLY_ALL = 0.95  # a share of the noise that is not worth a note


@dataclass(frozen=True)
class Curve:
    """One channel's noise, by brightness."""

    sigma: float  # the root mean square over the image; zero for a channel with no noise
    shape: tuple[float, ...] = (1.0,)  # the variance over sigma², evenly from `low` to `high`
    low: float = 0
    high: float = 1
    clipped_at: float | None = None  # the white at which the noisy values were cut off
    black: float | None = None  # likewise at the dark end
    is_rician: bool = False  # values are magnitudes, and `sigma` is that of their two parts
    knee: float | None = None  # if set, `shape` is even in asinh((value - low) / knee)
    bend: float = 0  # of a tone curve that came after the noise, and so darkened the mean

    @property
    def is_constant(self) -> bool:
        return len(self.shape) == 1

    def values_at(self, positions: Array) -> Array:
        """From positions along `shape`, from 0 to 1."""
        span = self.high - self.low
        if self.knee is None:
            return self.low + span * positions
        return self.low + self.knee * np.sinh(positions * np.arcsinh(span / self.knee))

    def variance(self, values: Array) -> Array:
        return self.sigma**2 * self._shape_at(values)

    def deviation(self, values: Array) -> Array:
        return self.sigma * np.sqrt(self._shape_at(values))

    def _shape_at(self, values: Array) -> Array:
        return np.interp(values, self.values_at(np.linspace(0, 1, len(self.shape))), self.shape)

    def samples(self) -> list[dict[str, float]]:
        values = np.linspace(self.low, self.high, 5)
        if self.knee is not None:
            values = self.values_at(np.linspace(0, 1, 5))
        pairs = zip(values, np.sqrt(self.variance(values)), strict=True)
        return [{"value": float(value), "sigma": float(sigma)} for value, sigma in pairs]


@dataclass(frozen=True, repr=False)
class Noise:
    """An image's noise: each channel's level and spectrum, and how they vary.

    Get one from `estimate_noise`, and give it to `denoise` or any method as `noise`. Its public
    parts are `sigma`, `channel_sigmas`, `is_white`, `is_constant`, `probability`, `in_words()`,
    `as_json()` and its inverse `from_json()`. It can be pickled.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noise = texfilt.estimate_noise(np.random.default_rng(0).normal(100, 10, (128, 128)))
    >>> round(noise.sigma), noise.is_white
    (10, True)
    """

    curves: tuple[Curve, ...]  # one a channel, or one for each of a mosaic's four sites
    # For each plane of luma and chroma, group by group, once every channel is divided by its
    # curve: the deviation at each of FREQUENCIES. None is white noise.
    spectra: tuple[tuple[float, ...], ...] | None = None
    source: str = "estimated"  # or "given", or "unknown"
    share: float = 1  # of what a method would remove, that is to be removed
    probability: float = 1  # that what was found is noise, and not the picture's own texture
    error: float = 0  # that is to be expected in the level, as a share of it
    why_unknown: str = ""
    by_place: "PlaceMap | None" = None
    # The channels that show the same things, and are denoised together. None is all of them.
    groups: tuple[tuple[int, ...], ...] | None = None
    channel_shares: tuple[float, ...] | None = None  # where they differ; `share` is the least
    mosaic: str | None = None  # the colours of a sensor's four sites, such as RGGB
    repeats: tuple[int, int] = (1, 1)  # how often each pixel is repeated, down and across

    @classmethod
    def given(cls, sigma: float, channels: int) -> "Noise":
        return cls((Curve(sigma),) * channels, source="given")

    @classmethod
    def unknown(cls, channels: int, why: str) -> "Noise":
        return cls((Curve(0),) * channels, source="unknown", probability=0, why_unknown=why)

    @classmethod
    def from_json(cls, described: dict[str, Any]) -> "Noise":
        """The very model that `as_json` described."""
        from texfilt.noise.places import PlaceMap

        if "model" not in described:
            raise ValueError("this description holds no model; texfilt wrote none before 0.3")
        try:
            values = _as_tuples(described["model"])
            values["curves"] = tuple(Curve(**each) for each in values["curves"])
            values["by_place"] = values["by_place"] and PlaceMap(**values["by_place"])
            if (noise := cls(**values))._is_sound():
                return noise
        except (ValueError, LookupError, TypeError):
            pass
        raise ValueError("the model in this description is damaged")

    def _is_sound(self) -> bool:
        noisy = sum(curve.sigma > 0 for curve in self.curves)
        levels = [*self.channel_sigmas, self.share, self.error, *(self.channel_shares or ())]
        factors: list[Any] = [
            *(each.shape for each in self.curves),
            self.spectra or (),
            self.repeats,
        ]
        factors += [np.reshape(self.by_place.gains, (-1,))] if self.by_place else []
        numbers = np.concatenate([np.ravel(np.array(each, float)) for each in (levels, *factors)])
        is_whole = self.spectra is None or np.shape(self.spectra) == (noisy, len(FREQUENCIES))
        are_spans = all(each.is_constant or each.low < each.high for each in self.curves)
        return bool(
            self.curves and is_whole and are_spans and ((numbers >= 0) & (numbers < np.inf)).all()
        )

    @property
    def channel_sigmas(self) -> list[float]:
        return [curve.sigma for curve in self.curves]

    @property
    def sigma(self) -> float:
        """The deviation over all pixels and channels, in the image's own values."""
        sigmas = self.channel_sigmas
        return sigmas[0] if len(set(sigmas)) == 1 else float(np.sqrt(np.mean(np.square(sigmas))))

    @property
    def is_white(self) -> bool:
        return self.spectra is None

    @property
    def is_constant(self) -> bool:
        return all(curve.is_constant for curve in self.curves)

    @property
    def dark_bias(self) -> str:
        if any(curve.is_rician for curve in self.curves):
            return "rician"
        return "none" if all(curve.black is None for curve in self.curves) else "clipped"

    @property
    def is_bent(self) -> bool:
        return any(curve.bend for curve in self.curves)

    @property
    def is_sure(self) -> bool:
        return self.source != "unknown" and self.share >= _NEARLY_ALL

    @property
    def note(self) -> str:
        """What a user who expects the noise to be gone should know."""
        if self.source == "unknown":
            return f"the noise cannot be told ({self.why_unknown}), so the image is left as it is"
        if self.is_sure:
            return ""
        return "the noise is hard to tell from the picture's own texture, so only part is removed"

    def in_words(self) -> str:
        if self.source == "unknown":
            return self.note
        parts = [f"sigma {self.sigma:.4g}"]
        if self.source == "given":
            return f"{parts[0]}, as given"
        parts.append("white" if self.is_white else "spatially correlated")
        varies = ["with brightness"] * (not self.is_constant) + ["by place"] * bool(self.by_place)
        parts.append(f"varying {' and '.join(varies)}" if varies else "constant")
        parts += {"rician": ["Rician"], "clipped": ["clipped at black"]}.get(self.dark_bias, [])
        parts += ["bent by a tone curve"] * self.is_bent
        parts += [f"on a mosaic ({self.mosaic})"] * bool(self.mosaic)
        parts += ["in pixels repeated {} by {}".format(*self.repeats)] * (max(self.repeats) > 1)
        parts += ["in unrelated channels"] * bool(self.groups)
        if any(curve.clipped_at is not None for curve in self.curves):
            parts.append("clipped at white")
        if len(set(self.channel_sigmas)) > 1:
            parts.append("by channel " + " / ".join(f"{each:.3g}" for each in self.channel_sigmas))
        sureness = f"{min(self.probability, 0.99):.0%} sure that it is noise"
        sureness += f", and of its level to about {max(self.error, 0.01):.0%}"
        return "; ".join(filter(None, [", ".join(parts), sureness, self.note]))

    def __repr__(self) -> str:
        return f"<Noise: {self.in_words()}>"

    def as_json(self) -> dict[str, Any]:
        spectra = self.spectra or ()
        return {
            "source": self.source,
            "description": self.in_words(),
            "white": self.is_white,
            "channel_sigmas": self.channel_sigmas,
            "by_brightness": None if self.is_constant else [c.samples() for c in self.curves],
            "spectra": [list(plane[_COARSE:]) for plane in spectra] or None,
            "coarse_spectra": [list(plane[:_COARSE]) for plane in spectra] or None,
            "clipped_at": [curve.clipped_at for curve in self.curves],
            "probability": self.probability,
            "level_error": self.error,
            "share_removed": self.share,
            "by_place": self.by_place and [f(self.by_place.gains).item() for f in (np.min, np.max)],
            "dark_bias": self.dark_bias,
            "mosaic": self.mosaic,
            "repeats": list(self.repeats),
            "channel_groups": _as_lists(self.groups),
            "model": _as_lists(asdict(self)),
        }


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(each) for key, each in value.items()}
    return [_as_lists(each) for each in value] if isinstance(value, tuple) else value


def _as_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_tuples(each) for key, each in value.items()}
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
