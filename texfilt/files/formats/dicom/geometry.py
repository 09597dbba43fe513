"""Where DICOM's slices lie: those of a series of files, and the frames of one file."""

import contextlib
from typing import Any

import numpy as np

from texfilt.files.axes import Axis, Series, voxel_size
from texfilt.files.picture import Place

_MILLIMETRE = 1e-3
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError)


def _numbers(holder: Any, key: str) -> list[float]:
    with contextlib.suppress(*_MALFORMED):
        return np.array(holder[key].value, float).ravel().tolist() if holder[key].VM else []
    return []


def _depth(position: list[float], orientation: list[float]) -> float | None:
    """How far along the slices' normal."""
    if len(position) != 3 or len(orientation) != 6:
        return None
    depth = float(np.cross(orientation[:3], orientation[3:]) @ position)
    return round(depth, 4) if np.isfinite(depth) else None


def place_of(header: Any) -> Place | None:
    if not header.get("SeriesInstanceUID"):
        return None
    orientation = _numbers(header, "ImageOrientationPatient")
    depth = _depth(_numbers(header, "ImagePositionPatient"), orientation)
    # Stored values of slices with another rescaling, or of another echo, cannot be mixed.
    others = [_numbers(header, key) for key in ("RescaleSlope", "RescaleIntercept", "EchoNumbers")]
    return Place(
        str(header.SeriesInstanceUID),
        str([(np.round(orientation, 2) + 0).tolist(), *others]),
        (depth or 0, *_numbers(header, "InstanceNumber")[:1]),
        depth,
        (*_numbers(header, "PixelSpacing"), 0, 0)[:2],
    )


def frames_of(header: Any, count: int) -> Series:
    """They are a volume only if each has a place of its own."""

    def of_frame(index: int, group: str, key: str) -> list[float]:
        for kind, at in (("PerFrame", index), ("Shared", 0)):
            with contextlib.suppress(*_MALFORMED):
                return _numbers(header[f"{kind}FunctionalGroupsSequence"][at][group][0], key)
        return []

    orientation = of_frame(0, "PlaneOrientationSequence", "ImageOrientationPatient")
    positions = [
        of_frame(at, "PlanePositionSequence", "ImagePositionPatient") for at in range(count)
    ]
    depths = [depth for each in positions if (depth := _depth(each, orientation)) is not None]
    if count == 1 or len(set(depths)) < count:
        return Series(0, (Axis("T" if "FrameTime" in header else "?", count),))
    step = float(np.median(np.diff(sorted(depths))))
    voxel = voxel_size(step, *of_frame(0, "PixelMeasuresSequence", "PixelSpacing"))
    return Series(0, (Axis("Z", count),), voxel, _MILLIMETRE, tuple(np.argsort(depths).tolist()))
