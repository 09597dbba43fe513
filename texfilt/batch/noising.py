"""Make test inputs by adding white Gaussian noise."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from texfilt.arrays import bands
from texfilt.batch.jobs import Job, Outcome, Storing
from texfilt.batch.sources import Source
from texfilt.batch.staging import Samples, encodings_for, stage_layers
from texfilt.errors import ImageError
from texfilt.files.atomic import make_folders
from texfilt.files.formats import open_picture
from texfilt.files.picture import Picture

LAYER = "noisy"


class Level(NamedTuple):
    """One of the two is given."""

    sigma: float | None
    snr: float | None

    def sigma_for(self, picture: Picture) -> float:
        from texfilt.reports.values import Values

        if self.snr is None:
            return self.sigma or 0
        if not (variance := Values(picture).variance()):
            raise ImageError("it is flat, so no noise gives it an SNR; use --sigma")
        return float(np.sqrt(variance) / 10 ** (self.snr / 20))


def seeds_for(jobs: list[Job], seed: int) -> dict[Source, int]:
    """The i-th image in name order takes the seed plus i, whatever order the threads take."""
    ordered = sorted((job.source for job in jobs), key=lambda source: source.name)
    return {source: seed + index for index, source in enumerate(ordered)}


def add_noise(
    level: Level, seeds: Mapping[Source, int], storing: Storing, outcome: Outcome
) -> None:
    job = outcome.job
    rng = np.random.default_rng(seeds[job.source])

    def samples() -> Iterator[Samples]:
        for index, (page, pixels) in enumerate(picture):
            for rows in bands(pixels):
                source = pixels[rows]
                colours = source[..., : page.colours]
                noisy = encodings[index].image(
                    colours + rng.normal(0, sigma, colours.shape), source
                )
                yield Samples(index, (rows, slice(0, None)), source, {LAYER: noisy})

    with open_picture(job.source.path, storing.limits) as picture:
        sigma, encodings = level.sigma_for(picture), encodings_for(picture, job, storing)
        make_folders(job.staging)
        origin = f"{level}, {min(seeds.values())}"
        stage_layers(picture, outcome, {LAYER: True}, storing, encodings, samples(), origin)
    outcome.record.sigma = sigma
