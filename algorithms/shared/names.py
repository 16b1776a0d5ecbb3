"""The names that the algorithms declare, so that a misspelt one fails instead of reading as empty."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from inspect import getmembers, isclass
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from qgis.core import QgsProcessingAlgorithm

# QGIS and its wrappers pass these along with an algorithm's own parameters.
_ADDED_BY_QGIS = frozenset({"VERBOSE_LOG", "PROJECT_PATH", "ELLIPSOID", "DISTANCE_UNITS", "AREA_UNITS"})
_LIKENESS = 0.8


def algorithm_classes() -> list[Any]:
    """The algorithm in each file of `algorithms/`."""
    names = [module.name for module in iter_modules([str(Path(__file__).parents[1])]) if not module.ispkg]
    package = __name__.rsplit(".", 2)[0]
    # On an upgrade QGIS unloads only the modules that it saw imported, and it does not see `importlib`.
    modules = [__import__(f"{package}.{name}", fromlist=["__name__"]) for name in names]
    return [
        member
        for module in modules
        for _, member in getmembers(module, isclass)
        if issubclass(member, QgsProcessingAlgorithm) and member.__module__ == module.__name__
    ]


@cache
def declared_names() -> frozenset[str]:
    """Every parameter and output of any algorithm."""
    return frozenset(item.name() for algorithm in algorithm_classes() for item in algorithm().declare())


def require_declared(algorithm: QgsProcessingAlgorithm, name: str) -> None:
    """Fail on a name in the plugin's own code that no algorithm has. Shared readers may ask for another's."""
    is_own = algorithm.parameterDefinition(name) is not None or algorithm.outputDefinition(name) is not None
    if not is_own and name not in declared_names():
        raise LookupError(f"No RiverKrige algorithm has a parameter or output called {name!r}.")


def unknown_keys(algorithm: QgsProcessingAlgorithm, keys: Iterable[str]) -> list[str]:
    """Those of a caller's keys that the algorithm will not read."""
    own = {definition.name() for definition in algorithm.parameterDefinitions()}
    return [key for key in keys if key not in own and key.upper() not in _ADDED_BY_QGIS]


def misspelling(algorithm: QgsProcessingAlgorithm, keys: Iterable[str]) -> str:
    """The error for a caller's key that is no algorithm's and is nearly one of this one's; else nothing."""
    own = [definition.name() for definition in algorithm.parameterDefinitions()]
    for key in unknown_keys(algorithm, keys):
        near = get_close_matches(key.upper(), own, 1, _LIKENESS)
        if near and key not in declared_names():
            return f"'{algorithm.name()}' has no parameter {key}. Did you mean {near[0]}?"
    return ""
