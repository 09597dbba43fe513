"""Limits that turn a damaged or hostile header into a quick refusal."""

from dataclasses import dataclass
from pathlib import Path

from texfilt.errors import ImageError
from texfilt.files.picture import Page

_PAGES_UNPACKED = 4


@dataclass(frozen=True)
class Limits:
    pixels: int = 1_000_000_000  # in one page
    pages: int = 1_000_000  # a long fMRI run has over 100,000 slices
    scratch: Path | None = None  # where what does not fit in memory is unpacked

    def check_pages(self, count: int) -> None:
        if count > self.pages:
            raise ImageError(f"it has over {self.pages:,} pages; --max-pages raises the limit")

    def check_unpacked(self, values: int) -> None:
        """Of a compressed stack, which has to be unpacked whole."""
        if values > _PAGES_UNPACKED * self.pixels:
            raise ImageError(
                f"it unpacks to {values:,} voxels or more, over {_PAGES_UNPACKED} times the limit "
                f"of {self.pixels:,} pixels; --max-pixels raises the limit"
            )

    def check_page(self, page: Page) -> None:
        height, width, samples = page.shape
        if min(page.shape) < 1:
            raise ImageError("it has no pixels")
        if height * width * -(-samples // 5) > self.pixels:  # five samples are CMYK and alpha
            raise ImageError(
                f"its header claims {width} by {height} pixels of {samples} samples, over the "
                f"limit of {self.pixels:,} pixels; --max-pixels raises the limit"
            )
