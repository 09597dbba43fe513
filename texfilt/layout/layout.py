"""What was found or ordered about a page's pixels, and the picture that they hold."""

from dataclasses import dataclass

import numpy as np

from texfilt.arrays import Array, pixelwise, strided
from texfilt.holes import any_of
from texfilt.layout.padding import padded_pixels
from texfilt.layout.repeats import ONCE, Run
from texfilt.noise.sample import MOST_TILES, Sample, sample_tiles

SITES = ((0, 0), (0, 1), (1, 0), (1, 1))  # of a mosaic, in the order of their channels


@dataclass(frozen=True)
class Layout:
    repeats: tuple[Run, Run] = ONCE
    mosaic: str | None = None
    padding: float | None = None
    is_labels: bool = False

    @property
    def scale(self) -> int:
        """The most pixels that one of the picture's own spans."""
        return max(run.length for run in self.repeats) * (2 if self.mosaic else 1)

    def holes(self, image: Array, others: Array | None) -> Array | None:
        if self.padding is None:
            return others
        return any_of(padded_pixels(image, self.padding), others)

    def picture(self, image: Array, holes: Array | None) -> tuple[Array, Array | None]:
        """Each pixel once, with a mosaic's sites as channels; and the holes in that."""
        if holes is None:
            return self._packed(image), None
        masks = self._packed(pixelwise(lambda part: part[..., None], holes))
        return self._packed(image), pixelwise(lambda part: part.any(axis=2), masks)

    def places(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Where a page's rows and columns are in its picture."""
        down, across = (
            np.maximum(run.blocks(indices), 0) // (2 if self.mosaic else 1)
            for run, indices in zip(self.repeats, (rows, columns), strict=True)
        )
        return down, across

    def sample(
        self, image: Array, holes: Array | None, count: int = MOST_TILES, depth: float = 0.5
    ) -> Sample:
        return sample_tiles(*self.picture(image, holes), count, depth)

    def _packed(self, image: Array) -> Array:
        pairs = zip(self.repeats, image.shape, strict=False)
        rows, columns = (range(run.start, length, run.length) for run, length in pairs)
        if not self.mosaic:
            return image if self.repeats == ONCE else strided(image, rows, columns)
        rows, columns = (each[: len(each) // 2 * 2] for each in (rows, columns))
        sites = [strided(image, rows[down::2], columns[right::2]) for down, right in SITES]
        return pixelwise(lambda *parts: np.concatenate(parts, axis=2), *sites)
