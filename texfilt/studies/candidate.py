"""One of the settings that a comparison or a sweep runs."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from texfilt.batch.jobs import Recipe


class Candidate(NamedTuple):
    name: str  # also of its folder
    recipe: Recipe
    varied: Mapping[str, Any] = MappingProxyType({})  # in a sweep, by the options' names
    problem: str | None = None  # why its values cannot run
