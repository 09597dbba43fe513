"""Read and write presets: flat YAML mappings of a method and its parameters."""

import codecs
import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path

import yaml

from texfilt.errors import UsageError, explain
from texfilt.methods import METHODS
from texfilt.methods.parameter import Field, Values, listing
from texfilt.pipeline.settings import METHOD, Settings, find_parameter, parameters_of

EVERYDAY = ("fast", "balanced", "best", "training-free")
DEFAULT_PRESET = "balanced"
MAX_PRESET_BYTES = 1 << 20
SCHEMA = 1

# A wheel holds configs/ inside the package; a checkout holds it beside.
_PACKAGE = Path(__file__).parents[1]
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def built_in() -> dict[str, Path]:
    """The presets that ship with texfilt, the everyday ones first."""
    paths = {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
    return {name: paths[name] for name in EVERYDAY} | paths


def summary(path: Path) -> str:
    """A built-in preset's first comment."""
    return path.read_text("utf-8").splitlines()[0].lstrip("# ")


def load_preset(
    preset: str | os.PathLike[str],
    overrides: Values,
    method: str | None = None,
    max_bytes: int = MAX_PRESET_BYTES,
) -> Settings:
    """A built-in preset or a file, under `overrides`. If `method` is given, it must be for that."""
    path = built_in().get(preset) if isinstance(preset, str) else None
    path = path or Path(preset)
    if not os.path.lexists(path):
        raise UsageError(f"no preset or file named '{preset}'{listing(preset, built_in())}")
    entries = dict(_entries(path, _read_text(path, max_bytes)))

    line, schema = entries.pop("schema", (0, str(SCHEMA)))
    if schema != str(SCHEMA):
        raise UsageError(f"{path}, line {line}: schema {schema} is not one that this texfilt reads")
    line, name = entries.pop("method", (0, method or METHOD.default))
    with _blame(f"{path}, line {line}"):
        name = METHOD.parse(name)
        if name != (method or name):
            raise UsageError(f"this preset is for {name}, not {method}")

    values = {}
    for key, (line, text) in entries.items():
        with _blame(f"{path}, line {line}"):
            parameter = find_parameter(METHODS[name], key)
            if text.lower() not in ("null", "~"):
                is_file = isinstance(parameter, Field)
                values[key] = parameter.parse(path.parent / text if is_file else text)
    flags = Settings(name).parse(overrides)
    with _blame(f"with preset {path}"):  # only values that do not go together can fail here
        return Settings(name, values).with_values(flags)


def as_yaml(settings: Settings, heading: str) -> str:
    """A preset with every parameter written out and explained."""
    lines = [f"# {line}" for line in heading.splitlines()]
    lines.append(f"method: {settings.method_name}")
    parameters = parameters_of(settings.method)
    for name, value in settings.as_values().items():
        entry = yaml.safe_dump({parameters[name].option: value}, width=1 << 16).strip()
        lines.append(f"{entry:<28}  # {parameters[name].full_help}")
    return "\n".join(lines) + "\n"


@contextlib.contextmanager
def _blame(place: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{place}: {error}") from None


def _read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UsageError(f"{path}: {explain(error)}") from None
    if len(data) > max_bytes:
        raise UsageError(f"{path}: over {max_bytes:,} bytes; --max-preset-bytes raises the limit")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # A comment in another encoding does no harm, and a spoilt key or value is named later.
    text = data.decode(encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


@functools.lru_cache(maxsize=8)  # parsing takes as long as denoising a small picture
def _entries(path: Path, text: str) -> dict[str, tuple[int, str]]:
    """Each key's line and text. YAML only finds the structure: it builds no objects, and each
    parameter reads its own value, so `1e-3` and `off` mean what they say."""
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        has_tab = "\\t" in str(error.problem)
        cause = "YAML does not allow a tab here; use spaces" if has_tab else error.problem
        raise UsageError(f"{path}, line {line}: {cause}") from None
    except (yaml.YAMLError, RecursionError):
        raise UsageError(f"{path}: not YAML text") from None
    if not isinstance(root, yaml.MappingNode):
        raise UsageError(f"{path}, line 1: a preset is lines of 'key: value'")
    entries: dict[str, tuple[int, str]] = {}
    for key, value in root.value:
        line = key.start_mark.line + 1
        is_plain = isinstance(key, yaml.ScalarNode) and isinstance(value, yaml.ScalarNode)
        if not (is_plain and value.tag.startswith("tag:yaml.org") and "python" not in value.tag):
            raise UsageError(f"{path}, line {line}: a key takes one plain value")
        name = key.value.replace("-", "_")
        if name in entries:
            first = entries[name][0]
            raise UsageError(
                f"{path}, line {line}: duplicate key {key.value!r}, as on line {first}"
            )
        entries[name] = line, value.value
    return entries
