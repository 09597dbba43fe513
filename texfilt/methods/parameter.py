"""A parameter, declared once for the command line, presets, Python, `tune` and the docs."""

import difflib
import math
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.errors import UsageError

AUTO, NONE = "auto", "none"
Values = Mapping[str, Any]
_CLOSE = 0.7  # the likeness of two words, from 0 to 1, at which one is a slip for the other


def nearest(word: object, choices: Iterable[str]) -> str:
    """The valid choice that a wrong one is close to, as a hint to end a message; else nothing."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), 1, _CLOSE)
    return f"; did you mean '{close[0]}'?" if close else ""


def listing(word: object, choices: Collection[str]) -> str:
    """The end of a message about a wrong choice."""
    return f"{nearest(word, choices) or '.'} The choices are {', '.join(choices)}"


@dataclass(frozen=True)
class Condition:
    """What the other values must be for a parameter to have any effect."""

    in_words: str
    holds: Callable[[Values], bool]

    @classmethod
    def equal(cls, name: str, value: object) -> "Condition":
        return cls(f"--{name.replace('_', '-')} {value}", lambda values: values[name] == value)


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    help: str
    needs: Condition | None = field(default=None, kw_only=True)

    @property
    def option(self) -> str:
        return self.name.replace("_", "-")

    @property
    def full_help(self) -> str:
        return self.help

    @property
    def shown_default(self) -> str:
        """As it would be typed."""
        return str(self.default).lower()

    @property
    def allowed(self) -> str:
        """The valid values, in a few words."""
        raise NotImplementedError

    @property
    def type_name(self) -> str:
        """In Python."""
        return "str"

    def parse(self, value: Any) -> Any:
        """The value in its proper type, from text or from Python. Raises UsageError."""
        raise NotImplementedError

    def refuse(self, value: Any, hint: str = "") -> UsageError:
        return UsageError(f"{self.option} must be {self.allowed}, not {str(value)[:60]!r}{hint}")


@dataclass(frozen=True)
class Number(Parameter):
    low: float
    high: float
    power: int = 0  # the power of σ in the parameter's unit
    search: tuple[float, float] | None = None  # where `tune` looks; None keeps it fixed
    step: int = 0  # for whole numbers, what they are multiples of
    auto: bool = False  # whether "auto" is a value too
    above_low: bool = False  # `low` itself is not allowed
    stable_up_to: Callable[[Values], float] | None = None

    @property
    def full_help(self) -> str:
        unit = {0: "", 1: " In σ.", -1: " In 1/σ.", -2: " In 1/σ²."}[self.power]
        return self.help + unit

    @property
    def allowed(self) -> str:
        kind = {0: "a number", 1: "a whole number"}.get(self.step, f"a multiple of {self.step}")
        span = f"from {self.low:g}" + (f" to {self.high:g}" if self.high < math.inf else " up")
        span = f"above {self.low:g}" if self.above_low else span
        return f"{kind} {span}" + (" or auto" if self.auto else "")

    @property
    def type_name(self) -> str:
        return ("int" if self.step else "float") + ' | Literal["auto"]' * self.auto

    def parse(self, value: Any) -> Any:
        if self.auto and isinstance(value, str) and value.lower() == AUTO:
            return AUTO
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise self.refuse(value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            hint = "; write a decimal point, not a comma" if "," in str(value) else ""
            raise self.refuse(value, hint) from None
        if not math.isfinite(number) or (self.step and number % self.step):
            raise self.refuse(value)
        if self.above_low and number <= self.low:
            raise self.refuse(value)
        if not self.low <= number <= self.high:
            closest = min(max(number, self.low), self.high)
            raise self.refuse(value, f"; the nearest valid value is {closest:g}")
        return int(number) if self.step else number


@dataclass(frozen=True)
class PixelValue(Parameter):
    @property
    def allowed(self) -> str:
        return "a pixel value, auto or none"

    @property
    def type_name(self) -> str:
        return 'float | Literal["auto", "none"]'

    def parse(self, value: Any) -> float | str:
        if isinstance(value, str) and value.lower() in (AUTO, NONE):
            return value.lower()
        try:
            return float(Number(self.name, 0, "", -math.inf, math.inf).parse(value))
        except UsageError:
            raise self.refuse(value, nearest(value, (AUTO, NONE))) from None


@dataclass(frozen=True)
class Choice(Parameter):
    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"

    @property
    def type_name(self) -> str:
        return "Literal[" + ", ".join(f'"{each}"' for each in self.choices) + "]"

    def parse(self, value: Any) -> str:
        for choice in self.choices:
            if choice.lower() == str(value).lower():
                return choice
        raise self.refuse(value, nearest(value, self.choices))


@dataclass(frozen=True)
class Switch(Parameter):
    @property
    def allowed(self) -> str:
        return "true or false"

    @property
    def type_name(self) -> str:
        return "bool"

    def parse(self, value: Any) -> bool:
        word = str(value).lower()
        if word not in ("true", "on", "yes", "1", "false", "off", "no", "0"):
            raise self.refuse(value)
        return word in ("true", "on", "yes", "1")


@dataclass(frozen=True)
class WaveletName(Parameter):
    @property
    def allowed(self) -> str:
        return "a discrete wavelet of PyWavelets, such as haar, db4, sym4, coif2 or bior2.4"

    def parse(self, value: Any) -> str:
        import pywt

        names = pywt.wavelist(kind="discrete")
        if str(value).lower() not in names:
            raise self.refuse(value, nearest(value, names))
        return str(value).lower()


@dataclass(frozen=True)
class Field(Parameter):
    """A value for each pixel: an image file on the command line, an array in Python."""

    power: int = 0

    @property
    def allowed(self) -> str:
        return "a grey image of the input's size, with no negative or missing value"

    @property
    def type_name(self) -> str:
        return "ArrayLike"

    def parse(self, value: Any) -> str | Array | None:
        if value is None:
            return None
        if isinstance(value, str | os.PathLike):
            return str(os.fspath(value))
        image = np.asarray(value)
        is_real = image.ndim == 2 and image.dtype.kind in "iuf"
        if not (is_real and np.isfinite(image).all() and (image >= 0).all()):
            raise UsageError(f"{self.option} must be {self.allowed}")
        return image
