"""The images in an OME-Zarr store, found from its JSON. Nothing outside its folder is followed."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from texfilt.errors import ImageError, Unsupported

METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup")
_COPIED = ("labels", "tables")
_PLAIN_CODECS = (
    {"name": "bytes", "configuration": {"endian": "little"}},
    {"name": "zstd", "configuration": {"level": 1, "checksum": False}},
)


class Pyramid(NamedTuple):
    levels: list[Path]  # from the store's root, the finest first
    scales: list[list[float]]  # of each level's axes; empty where they are not stated
    axes: list[dict[str, Any]]


def _json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())) if path.is_file() else {}
    except (ValueError, TypeError):
        raise ImageError(f"{path} is not whole JSON") from None


def pyramids(root: Path) -> list[Pyramid]:
    """A plate holds many."""
    for top, folders, files in os.walk(root):
        for path in (Path(top, name) for name in folders + files):
            if path.is_symlink() and not path.resolve().is_relative_to(root.resolve()):
                raise ImageError(
                    f"{path} is a link that leads outside its store, and is not followed"
                )
    if not (found := list(_beneath(root, Path()))):
        raise Unsupported("this Zarr store holds no OME image, or only labels")
    return found


def _beneath(root: Path, group: Path) -> Iterator[Pyramid]:
    folder = root / group
    node = _json(folder / "zarr.json")
    if node.get("node_type") == "array" or (folder / ".zarray").exists():
        return
    attributes = node.get("attributes") or _json(folder / ".zattrs")
    attributes = attributes.get("ome", attributes)
    for holder, key in (("plate", "wells"), ("well", "images")):
        for member in attributes.get(holder, {}).get(key, ()):
            _within(group, str(member["path"]))
    seen = set()
    for stated in () if "image-label" in attributes else attributes.get("multiscales", ()):
        levels = [_within(group, str(each["path"])) for each in stated["datasets"]]
        if levels[0] not in seen:
            seen.add(levels[0])
            axes = [
                each if isinstance(each, dict) else {"name": each}
                for each in stated.get("axes", "tczyx")
            ]
            yield Pyramid(levels, [_scale(each) for each in stated["datasets"]], axes)
    for child in sorted(folder.iterdir()):
        if child.is_dir() and not child.is_symlink() and child.name not in _COPIED:
            yield from _beneath(root, group / child.name)


def _within(group: Path, stated: str) -> Path:
    if ":" in stated or "\\" in stated or stated.startswith("/") or ".." in stated.split("/"):
        raise ImageError(
            f"its metadata points outside the store, at {stated!r}, which is not followed"
        )
    return group / stated


def _scale(dataset: dict[str, Any]) -> list[float]:
    steps = dataset.get("coordinateTransformations", ())
    return next((list(map(float, each["scale"])) for each in steps if "scale" in each), [])


def check_codecs(array: Path) -> None:
    """One of numcodecs' would run whatever code a chunk holds."""
    stated = _json(array / "zarr.json") or _json(array / ".zarray")
    if not stated:
        raise ImageError(f"its array {array} is missing")
    if (
        "pickle"
        in json.dumps([stated.get(key) for key in ("codecs", "filters", "compressor")]).lower()
    ):
        raise ImageError(f"its array {array} holds pickled objects, which are not read")


def retype(array: Path, dtype: Any) -> None:
    """Make an empty array's metadata say that it holds another type."""
    path = next(each for each in (array / "zarr.json", array / ".zarray") if each.exists())
    stated = _json(path)
    if path.name == ".zarray":
        stated |= {"dtype": dtype.str, "filters": None, "fill_value": 0}
    else:
        stated |= {"data_type": dtype.name, "fill_value": 0}
        first = stated["codecs"][0]
        (first["configuration"] if first["name"] == "sharding_indexed" else stated)["codecs"] = (
            _PLAIN_CODECS
        )
    path.write_text(json.dumps(stated, indent=2))


def drop_summaries(root: Path) -> None:
    """Consolidated metadata repeats every array's, and would be false after `retype`."""
    (root / ".zmetadata").unlink(missing_ok=True)
    if (stated := _json(root / "zarr.json")).pop("consolidated_metadata", None):
        (root / "zarr.json").write_text(json.dumps(stated, indent=2))
