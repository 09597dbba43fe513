"""How well some settings denoise one image, with or without its clean original."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from texfilt.arrays import Array
from texfilt.batch.jobs import Job, Storing
from texfilt.batch.scoring import open_reference
from texfilt.files.formats import open_picture
from texfilt.files.picture import upright
from texfilt.holes import find_holes
from texfilt.noise import margins
from texfilt.noise.whiten import Whitener
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.restore import Restoration
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.steps import LAYOUT, WHITENING, Facts, Way, repaired
from texfilt.pipeline.survey import Survey, survey
from texfilt.repair.defects import Defects
from texfilt.reports.text import first_of
from texfilt.reports.values import Values, colours_shown

# Of the noise. A much smaller probe would seldom cross a hard threshold or change a match.
_PROBE = 0.15
_MUCH_CLIPPING = 0.05
_CROP_SIDE = 96


@dataclass(frozen=True)
class Trial:
    found: Survey
    bounds: tuple[float, float] | None
    peak: float  # in the image's values
    clean: Array | None = None
    probe: Array | None = None
    noise_power: Array | None = None  # at each value, as the model states it

    @classmethod
    def load(cls, job: Job, brief: Brief, storing: Storing) -> "Trial":
        """The middle page of a file, with its reference in the same values."""
        with open_picture(job.source.path, storing.limits) as picture:
            page, stored = (
                picture.pages[middle := len(picture.pages) // 2],
                np.asarray(picture.read(middle)),
            )
            pixels, hidden = colours_shown(page, stored), page.hidden(stored)
            hidden = (
                None if hidden is None else upright(np.asarray(hidden), page.metadata.orientation)
            )
            found = survey(pixels, replace(brief, stated_mosaic=page.mosaic), hidden)
            if found.defects:  # every candidate is judged on the noise alone
                mended = repaired(found, found.part((slice(None), slice(None)))).values
                found = replace(found, image=mended, defects=Defects())
            trial = cls(found, page.bounds, storing.peak or Values(picture).peak)
            if job.reference is None:
                return trial
            with open_reference(picture, job.reference, storing.limits) as reference:
                clean_page = reference.pages[middle]
                clean = colours_shown(clean_page, np.asarray(reference.read(middle)))
                return replace(
                    trial, clean=clean * Values(reference).gain_to(Values(picture), middle)
                )

    @property
    def size(self) -> int:
        return int(np.prod(self.found.image.shape[:2]))

    def middle(self, side: int) -> "Trial":
        lengths = self.found.image.shape[:2]
        return self._part(*(np.arange(n)[max(n - side, 0) // 2 :][:side] for n in lengths))

    def crops(self, side: int, rng: np.random.Generator) -> "Trial":
        """Crops from all over the image, joined into one square, which is quicker to judge."""
        count = max(1, round(side / _CROP_SIDE))

        def runs(length: int) -> Array:
            if length <= side:
                return np.arange(length)
            stratum, run = length // count, side // count
            starts = stratum * np.arange(count) + rng.integers(0, stratum - run + 1, count)
            return (starts[:, None] + np.arange(run)).ravel()

        return self._part(*map(runs, self.found.image.shape[:2]))

    def _part(self, rows: Array, columns: Array) -> "Trial":
        clean = None if self.clean is None else self.clean[np.ix_(rows, columns)]
        return replace(self, found=self.found.crop(rows, columns), clean=clean)

    def probed(self, rng: np.random.Generator) -> "Trial":
        """Ready to be judged even with no clean image."""
        if self.clean is not None:
            return self
        seed, noise = int(rng.integers(2**32)), self.found.noise
        plain = probe = _probe(self.found, Whitener(noise), seed)
        if not noise.is_white:
            probe = _probe(self.found, Whitener(noise, allowance=margins.for_risk), seed)
        return replace(self, probe=probe, noise_power=(plain / _PROBE) ** 2)

    def error(self, settings: Settings) -> float:
        """The mean squared error over the peak's square; without a clean image, an estimate.

        The estimate is Stein's, with the divergence found by one random probe (Monte Carlo SURE).
        It can be negative where σ is overestimated, but it still orders the settings.
        """
        image, holes = self.found.image, self.found.holes
        restored = self._restore(image, settings)
        with np.errstate(invalid="ignore", over="ignore"):
            if self.clean is not None:
                terms = (restored - self.clean).astype(np.float64) ** 2
            else:
                assert self.probe is not None and self.noise_power is not None
                response = self._restore(image + self.probe, settings) - restored
                followed = 2 * self.probe * response / _PROBE**2 - self.noise_power
                terms = ((restored - image) ** 2 + followed).astype(np.float64)
        missing = find_holes(terms, holes)
        terms = terms if missing is None else terms[~missing]
        return float(terms.mean()) / self.peak**2 if terms.size else 0

    def doubts(self) -> Iterator[str]:
        """Why the estimate of the error may mislead. Its probe follows any other kind of noise."""
        noise, image = self.found.noise, self.found.image
        if not noise.sigma or not noise.is_sure:
            yield "too faint to measure well"
        if self.bounds and np.isin(image[::4], self.bounds).mean() > _MUCH_CLIPPING:
            yield "clipped at black or white"

    def _restore(self, image: Array, settings: Settings) -> Array:
        found = replace(self.found, image=image)
        return Restoration(image, found, settings, bounds=self.bounds).arrays()["restored"]


def warn_of(doubts: dict[str, list[str]]) -> Iterator[str]:
    """One warning for each doubt, given each file's."""
    for doubt in sorted({doubt for each in doubts.values() for doubt in each}):
        names = sorted(name for name, each in doubts.items() if doubt in each)
        yield (
            f"the noise in {first_of(names)} is {doubt}. The risk estimate rests on the noise "
            "that was found, so it may mislead; --reference does not"
        )


def _probe(found: Survey, whitener: Whitener, seed: int) -> Array:
    """A little more noise of the image's own kind."""
    if not found.noise.sigma:
        return np.zeros(found.image.shape, np.float32)
    whole, rng = found.part((slice(None), slice(None))), np.random.default_rng(seed)
    way = Way((*LAYOUT, *WHITENING), whole, Facts.of(found, whitener))
    planes = way.part.values
    signs = rng.choice(np.array([-_PROBE, _PROBE], np.float32), planes.shape)
    return (way.back(planes + signs) - way.back(planes)).astype(np.float32)
