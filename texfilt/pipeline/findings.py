"""What a user is told of a survey: each decision, with the option that overrules it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from texfilt.arrays import bands
from texfilt.methods.parameter import AUTO, Values
from texfilt.noise.model import Noise
from texfilt.pipeline.inspection import measured_values
from texfilt.pipeline.survey import Survey

_BIASES = {"rician": "that of a magnitude image", "clipped": "clipped at black"}


class Findings(NamedTuple):
    noise: Noise
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # of orders that do not suit the page
    values: Values  # that the method found for those that were `auto`
    repair: dict[str, Any] | None

    @classmethod
    def of(cls, found: Survey) -> "Findings":
        notes = tuple(filter(None, [*_notes(found), *_on_defects(found)]))
        return cls(found.noise, notes, tuple(_warnings(found)), {}, found.defects.as_json())


def common_warnings(pages: Sequence[Findings]) -> list[str]:
    """An order that suits some of a stack's pages is no mistake."""
    return [each for each in pages[0].warnings if all(each in page.warnings for page in pages)]


def _notes(found: Survey) -> Iterator[str]:
    brief, layout, noise = found.brief, found.layout, found.noise
    if layout.is_labels:
        yield f"{noise.note}; --sigma overrules that"
        return
    yield noise.note
    if not noise.sigma:
        return
    if layout.padding is not None and brief.padding == AUTO:
        yield f"{layout.padding:g} is taken for padding, and is kept; --padding none overrules that"
    if any(brief.wraps) and brief.wrap == AUTO:
        yield "its metadata says that opposite edges meet; --wrap none overrules that"
    if layout.mosaic and brief.mosaic == AUTO:
        yield f"it is taken for a mosaic ({layout.mosaic}); --mosaic none overrules that"
    if not brief.is_blind:
        return
    if noise.dark_bias in _BIASES and brief.dark_bias == AUTO:
        kind = _BIASES[noise.dark_bias]
        yield f"its noise is {kind}, so the bias is undone; --dark-bias none overrules that"
    if noise.is_bent:
        yield "its noise darkened it, so the light is restored; --dark-bias none overrules that"
    if noise.repeats != (1, 1):
        yield "its pixels are repeated, so each is denoised once; --sigma overrules that"
    if noise.by_place:
        yield "its noise varies by place, as the layer noise-map shows; --sigma overrules that"
    if noise.groups:
        yield "its channels are unrelated, so they are denoised apart; --sigma overrules that"


def _on_defects(found: Survey) -> Iterator[str]:
    """With no figures, so that the pages of a stack and the files of a folder share them."""
    defects = found.defects
    if defects and found.brief.repair == AUTO:
        yield "it was repaired, as the layer defects shows; --repair none overrules that"
    for kind in defects.suspected:
        yield f"it may have {kind}, which could also be its own; try --repair {kind}"
    if defects.why_not:
        yield f"{defects.why_not}, so nothing is repaired"
    if defects.has_too_many:
        yield "it has too many impulses for a good repair, so much of it is guessed"


def _warnings(found: Survey) -> Iterator[str]:
    brief, image = found.brief, found.image
    if isinstance(brief.noise, Noise) and brief.noise.by_place and not found.noise.by_place:
        height, width = brief.noise.by_place.size
        yield f"the noise's map is for {width}x{height} pixels, so its typical level was used"
    if not isinstance(brief.padding, str) and not any(
        (image[rows] == brief.padding).all(axis=2).any() for rows in bands(image)
    ):
        yield f"no pixel has the value of --padding, {brief.padding:g}"
    if not isinstance(brief.noise, str | Noise) and _is_narrower(found, brief.noise):
        yield (
            f"--sigma {brief.noise:g} is larger than the image's whole range, so nearly all "
            "detail is removed; it is in the file's own pixel values"
        )


def _is_narrower(found: Survey, sigma: float) -> bool:
    if sigma <= found.span:
        return False
    ends = [(float(v.min()), float(v.max())) for v in measured_values(found.image, found.holes)]
    return bool(ends) and 0 < max(high for _, high in ends) - min(low for low, _ in ends) < sigma
