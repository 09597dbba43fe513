"""The small files beside an image that place it on the earth."""

import os
from pathlib import Path

from texfilt.files.formats import split_name


def _world_extensions(extension: str) -> list[str]:
    """A world file is named for its image: `.tfw` or `.tifw` for `.tif`."""
    return [f".{extension[1]}{extension[-1]}w", f"{extension}w"] if len(extension) > 2 else []


def sidecars(image: Path, output: Path) -> dict[Path, Path]:
    """The copies that belong beside `output`, each with its original."""
    (stem, extension), (new_stem, new_extension) = split_name(image), split_name(output)
    worlds = _world_extensions(extension.lower())
    renamed = _world_extensions(new_extension.lower()) or [".wld"] * len(worlds)
    copies = {}
    for old, new in [*zip(worlds, renamed, strict=False), (".wld", ".wld"), (".prj", ".prj")]:
        for spell in (str.lower, str.upper):
            if os.path.isfile(stem + spell(old)):
                copies[Path(new_stem + spell(new))] = Path(stem + spell(old))
                break
    return copies


def left_behind(image: Path) -> list[str]:
    """GDAL's other files hold statistics and smaller copies, which would be false of a result."""
    found = [
        suffix for suffix in (".aux.xml", ".ovr", ".msk") if os.path.isfile(f"{image}{suffix}")
    ]
    return [f"the {suffix} file beside it" for suffix in found]
