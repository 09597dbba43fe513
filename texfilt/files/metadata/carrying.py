"""What becomes of a picture's metadata: damaged blocks go, and whatever a target lacks is named."""

from collections.abc import Iterator
from dataclasses import replace

from texfilt.files.codec import Format
from texfilt.files.metadata import exif, xmp
from texfilt.files.picture import Metadata, Picture

_NAMES = {
    "icc": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "dpi": "the resolution",
    "cicp": "the colour description",
}
_PROFILE_SPACES = {"grey": b"GRAY", "rgb": b"RGB ", "cmyk": b"CMYK"}
_PROFILE_HEADER = 128


def without_damage(picture: Picture) -> Picture:
    """A damaged block costs that block, and never the image."""
    dropped, pages, sound = list(picture.dropped), [], dict[int, Metadata]()
    for page in picture.pages:
        if (metadata := sound.get(id(page.metadata))) is None:  # a stack's pages often share it
            metadata = sound[id(page.metadata)] = _sound(page.metadata, dropped)
        pages.append(page if metadata is page.metadata else replace(page, metadata=metadata))
    return replace(picture, pages=pages, dropped=tuple(dropped))


def _sound(metadata: Metadata, dropped: list[str]) -> Metadata:
    if metadata.icc is not None and not _is_profile(metadata.icc):
        dropped.append("a damaged ICC profile")
        metadata = replace(metadata, icc=None)
    if metadata.xmp is not None and not xmp.is_sound(metadata.xmp):
        dropped.append("damaged XMP")
        metadata = replace(metadata, xmp=None)
    if metadata.exif and (directory := exif.parse(metadata.exif)).is_damaged:
        dropped += ["damaged EXIF", *exif.drop_maker_note(directory)]
        metadata = replace(metadata, exif=exif.as_block(directory))
    return metadata


def _is_profile(data: bytes) -> bool:
    return data[36:40] == b"acsp" and _PROFILE_HEADER <= int.from_bytes(data[:4]) <= len(data)


def profile_for(metadata: Metadata, model: str, dropped: list[str]) -> bytes | None:
    """The ICC profile, if it describes pixels of this colour model."""
    if metadata.icc and metadata.icc[16:20] != _PROFILE_SPACES[model]:
        dropped.append(f"an ICC profile that is not for {model.upper()} pixels")
        return None
    return metadata.icc


def ruling_profile(metadata: Metadata, model: str, dropped: list[str]) -> bytes | None:
    """For HEIF, where a profile overrules the colour description. In PNG it is the other way."""
    if metadata.icc and metadata.cicp:
        dropped.append("an ICC profile that the colour description overrules")
        return None
    return profile_for(metadata, model, dropped)


def trailer(data: bytes, end: int) -> tuple[str, ...]:
    """What follows a picture in its file, whatever it is, unless it is only padding."""
    rest = data[end:]
    return ("data after the picture, such as a video or a second image",) * bool(
        rest.strip(b"\0\xff \t\r\n")
    )


def not_carried(picture: Picture, target: Format) -> Iterator[str]:
    """What the target has no place for."""
    yield from picture.dropped
    is_converted = target.name != picture.format
    for page in picture.pages:
        for field, name in _NAMES.items():
            if getattr(page.metadata, field) and field not in target.metadata:
                yield name
        if is_converted:
            yield from page.metadata.native_names
        if page.mask and "mask" not in target.holds:
            yield "the mask"
        if is_converted and page.no_data is not None and "no-data" not in target.holds:
            yield "the mark of the no-data value"
