"""Files that hold bare planes of numbers, one after another: FITS, NIfTI and MRC."""

import threading
from collections.abc import Callable
from typing import IO

from texfilt.arrays import Array, pixelwise
from texfilt.errors import ImageError
from texfilt.files.formats.shared.scaling import Scaling
from texfilt.files.limits import Limits
from texfilt.files.picture import Page
from texfilt.files.spool import stored_pixels


def checked_bytes(page: Page, count: int, scaling: Scaling, limits: Limits) -> int:
    """The size of `count` planes, once the header's claims are found to be within the limits."""
    if scaling.stored.kind not in "iuf" or scaling.stored.itemsize > 8:
        raise ImageError(f"numbers of the type {scaling.stored.name} are not read")
    if count < 1:
        raise ImageError("it has no pixels")
    limits.check_page(page)
    limits.check_pages(count)
    return count * page.height * page.width * scaling.stored.itemsize


def check_length(file: IO[bytes], needed: int) -> None:
    if (length := file.seek(0, 2)) < needed:
        raise ImageError(f"it is truncated: its header describes {needed:,} bytes, not {length:,}")


def plane_reader(
    file: IO[bytes], lock: threading.Lock, start: int, page: Page, scaling: Scaling
) -> Callable[[int], Array]:
    size = page.height * page.width * scaling.stored.itemsize

    def read(index: int) -> Array:
        stored = stored_pixels(file, lock, start + index * size, page.shape, scaling.stored)
        return pixelwise(scaling.values, stored)

    return read
