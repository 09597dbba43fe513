"""The small files beside an image that place it on the earth."""

import contextlib
import os
from pathlib import Path

from texfilt.files.formats import split_name

# After an image's stem: projections, and the camera models and descriptions of satellites' scenes.
_ENDINGS = (".wld", ".prj", ".rpb", ".rpc", "_rpc.txt", ".imd", ".tab")
_STALE = (".aux.xml", ".ovr", ".msk")  # after its whole name


def _world_extensions(extension: str) -> list[str]:
    """A world file is named for its image: `.tfw` or `.tifw` for `.tif`."""
    return [f".{extension[1]}{extension[-1]}w", f"{extension}w"] if len(extension) > 2 else []


class Sidecars:
    """Finds them in any letter case. Each folder is listed once."""

    def __init__(self) -> None:
        self._listings: dict[str, dict[str, list[str]]] = {}

    def _listing(self, folder: str) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = dict[str, list[str]]()
            with contextlib.suppress(OSError):
                for name in sorted(os.listdir(folder or os.curdir)):
                    listing.setdefault(name.lower(), []).append(name)
        return self._listings[folder]

    def of(self, image: Path, output: Path) -> dict[Path, Path]:
        """The copies that belong beside `output`, each with its original."""
        folder, name = os.path.split(image)
        (stem, extension), (new_stem, new_extension) = split_name(name), split_name(output)
        worlds = _world_extensions(extension.lower())
        renamed = _world_extensions(new_extension.lower()) or [".wld"] * len(worlds)
        copies, listing = {}, self._listing(folder)
        for old, new in [
            *zip(worlds, renamed, strict=False),
            *zip(_ENDINGS, _ENDINGS, strict=True),
        ]:
            alike = listing.get(stem.lower() + old, ())
            found = min(alike, key=lambda each: not each.startswith(stem), default="")
            if found and os.path.isfile(original := Path(folder, found)):
                ending = found[len(stem) :]
                spelt = ending if old == new else new.upper() if ending.isupper() else new
                copies[Path(new_stem + spelt)] = original
        return copies


def left_behind(image: Path) -> list[str]:
    """GDAL's other files hold statistics and smaller copies, which would be false of a result."""
    found = [
        suffix
        for suffix in _STALE
        if os.path.isfile(f"{image}{suffix}") or os.path.isfile(f"{image}{suffix.upper()}")
    ]
    return [f"the {suffix} file beside it" for suffix in found]
