"""What is known of a page before its pixels are looked at."""

from dataclasses import dataclass

from texfilt.layout.layout import Layout
from texfilt.methods.parameter import AUTO, NONE
from texfilt.noise.model import Noise
from texfilt.noise.stack import StackNoise
from texfilt.pipeline.settings import Settings
from texfilt.repair.defects import Defects


@dataclass(frozen=True)
class Shared:
    """What was found in the pages of a stack together."""

    layout: Layout
    noise: StackNoise | None  # None if the noise was given
    fixed: Defects | None = None
    is_binding: bool = False  # the pages are denoised together, so none may go its own way


@dataclass(frozen=True)
class Brief:
    noise: float | str | Noise = AUTO  # σ, AUTO or a model
    mosaic: str = AUTO
    padding: float | str = AUTO
    dark_bias: str = AUTO
    wrap: str = AUTO
    repair: str = NONE
    stated_mosaic: str | None = None  # by the file's header
    stated_wrap: str = NONE
    shared: Shared | None = None

    @classmethod
    def of(cls, settings: Settings, noise: Noise | None = None) -> "Brief":
        orders = (settings[name] for name in ("mosaic", "padding", "dark_bias", "wrap", "repair"))
        return cls(noise or settings["sigma"], *orders)

    @property
    def is_blind(self) -> bool:
        """A user who knows the noise wants nothing guessed from the pixels."""
        return self.noise == AUTO

    @property
    def repair_order(self) -> str:
        return NONE if self.repair == AUTO and not self.is_blind else self.repair

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether the last row meets the first, and whether the last column does."""
        wrap = self.stated_wrap if self.wrap == AUTO else self.wrap
        return wrap in ("y", "both"), wrap in ("x", "both")

    @property
    def model(self) -> Noise | None:
        """The user's, or else the stack's."""
        if isinstance(self.noise, Noise):
            return self.noise
        return self.shared.noise.shared if self.shared and self.shared.noise else None
