"""The model file: JSON that a person can read, edit or write from nothing."""

from __future__ import annotations

import json
import math
from collections.abc import Collection
from typing import Any

from ..choices import METHODS, SPACES, TRANSFORMS, WEIGHTINGS
from ..covariance.parts import Covariance, Part
from ..errors import RiverKrigeError, listing
from ..records.readings import SERIES_KEYS
from .drift import Drift
from .recipe import Model, Response
from .sites import OWN_COVARIATES

FORMAT = "riverkrige-model"
VERSION = 2
_FIRST_SERIES_KEYS = ("site_id", "series_id", "time_field", "value_field")
_KEYS = (
    *("format", "version", "response", "weight_field", "weighting", "drift", "categorical", "centred"),
    *("covariance", "components", "method", "held", "fit"),
)
_TYPE_NAMES = {str: "text", list: "a list", dict: "an object", bool: "true or false", float: "a number"}


def _part_keys(kind: object) -> tuple[str, ...]:
    if kind == "nugget":
        return ("kind", "sill")
    return ("kind", "family", "sill", "range", *(("shape", "angle", "ratio") if kind == "euclidean" else ()))


def _write_covariance(covariance: Covariance) -> list[dict[str, Any]]:
    def written(part: Part) -> dict[str, Any]:
        unused = {"shape"} if part.shape is None else set()
        unused |= {"angle", "ratio"} if part.ratio == 1 else set()
        values = {key: getattr(part, key) for key in _part_keys(part.kind) if key not in unused}
        # JSON has no infinity.
        return {key: value if isinstance(value, str) else min(float(value), 1e300) for key, value in values.items()}

    return [written(part) for part in covariance.parts]


def _lowest_version(model: Model) -> int:
    """A model that version 1 can express is written as version 1, so that older releases open it."""
    return 1 if set(model.response.series) <= set(_FIRST_SERIES_KEYS) else 2


def model_to_json(model: Model) -> str:
    """The text of a model file. Keys at their defaults are left out."""
    response = model.response
    described: dict[str, Any] = {"fields": list(response.fields)}
    if response.series:
        described["series"] = dict(response.series)
    if response.transform != "none":
        described["transform"] = response.transform
    if response.slope_weight:
        described.update(space="sobolev", slope_weight=response.slope_weight)
    optional = {
        "weighting": model.weighting != "length" and model.weighting,
        "categorical": list(model.drift.categorical),
        "centred": model.drift.centred,
        "components": [_write_covariance(covariance) for covariance in model.components],
        "held": list(model.held),
        "fit": dict(model.learned),
    }
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": _lowest_version(model),
        "response": described,
        "weight_field": model.weight_field,
        "drift": list(model.drift.terms),
        "covariance": _write_covariance(model.covariance),
        "method": model.method,
        **{key: value for key, value in optional.items() if value},
    }

    def entry(key: str) -> str:
        value = content[key]
        if key in ("covariance", "components"):
            return "[\n    " + ",\n    ".join(json.dumps(item) for item in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    return "{\n" + ",\n".join(f'  "{key}": {entry(key)}' for key in _KEYS if key in content) + "\n}\n"


class _Section:
    """A JSON object whose keys are checked as they are read."""

    def __init__(self, content: Any, name: str, keys: Collection[str]) -> None:
        if not isinstance(content, dict):
            raise RiverKrigeError(f"{name} must be an object in braces.")
        unknown = [f"'{key}'" for key in content if key not in keys]
        if unknown:
            raise RiverKrigeError(f"{name} has the unknown key {listing(unknown)}. Use only: {listing(keys, 20)}.")
        self._content = content
        self._name = name

    def get(self, key: str, kind: type, default: Any = ...) -> Any:
        value = self._content.get(key)
        if value is None:
            if default is ...:
                raise RiverKrigeError(f"{self._name} has no '{key}'. Add it.")
            return default
        if kind is float and type(value) is int:
            value = float(value) if abs(value) < 1e308 else math.inf
        if not isinstance(value, kind):
            raise RiverKrigeError(f"'{key}' must be {_TYPE_NAMES[kind]}, not {json.dumps(value)[:40]}.")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        values = self.get(key, list, [])
        if not all(isinstance(value, str) for value in values):
            raise RiverKrigeError(f"'{key}' must be a list of names in quotes.")
        return tuple(values)

    def choice(self, key: str, options: tuple[str, ...]) -> str:
        value = self.get(key, str, options[0])
        if value not in options:
            raise RiverKrigeError(f"Unknown {key} '{value}'. Use one of: {listing(options)}.")
        return str(value)


def _read_covariance(entries: Any) -> Covariance:
    if not isinstance(entries, list):
        raise RiverKrigeError("A covariance must be a list of parts.")
    parts = []
    for entry in entries:
        kind = entry.get("kind") if isinstance(entry, dict) else None
        section = _Section(entry, "A covariance part", _part_keys(kind))
        spatial = (
            {"family": section.get("family", str), "range": section.get("range", float)} if kind != "nugget" else {}
        )
        extras = {key: section.get(key, float) for key in ("shape", "angle", "ratio") if key in entry}
        parts.append(Part(section.get("kind", str), section.get("sill", float), **spatial, **extras))
    if not any(part.sill > 0 for part in parts):
        raise RiverKrigeError("The covariance needs at least one part with a sill above zero.")
    return Covariance(tuple(parts))


def _read_response(content: Any) -> Response:
    section = _Section(content, "'response'", ("fields", "series", "transform", "space", "slope_weight"))
    series = section.get("series", dict, {})
    series_section = _Section(series, "'series'", SERIES_KEYS)
    slope_weight = section.get("slope_weight", float) if section.choice("space", SPACES) == "sobolev" else 0.0
    if not 0 <= slope_weight < math.inf:
        raise RiverKrigeError("'slope_weight' must be zero or more.")
    named = {key: series_section.get(key, str) for key in series}
    return Response(section.texts("fields"), named, section.choice("transform", TRANSFORMS), slope_weight)


def _read_drift(section: _Section) -> Drift:
    terms = tuple("*".join(name.strip() for name in term.split("*")) for term in section.texts("drift"))
    drift = Drift(terms, section.texts("categorical"), section.get("centred", bool, False))
    for name in drift.fields:
        if not name or name.startswith("@"):
            raise RiverKrigeError(f"Unknown drift term '{name}'. Use a field name or {listing(OWN_COVARIATES)}.")
    return drift


def _read_model(content: Any) -> Model:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise RiverKrigeError(f"It is not a model file: its 'format' must be '{FORMAT}'. Make one with 'Fit model'.")
    version = content.get("version")
    if version not in range(1, VERSION + 1) or version is True:
        newer = isinstance(version, (int, float)) and version > VERSION
        remedy = "It was saved by a newer RiverKrige: update the plugin." if newer else f"Set 'version' to {VERSION}."
        raise RiverKrigeError(
            f"It has version {json.dumps(version)}, and this release reads versions 1 to {VERSION}. {remedy}"
        )
    section = _Section(content, "It", _KEYS)
    return Model(
        _read_covariance(section.get("covariance", list)),
        _read_drift(section),
        _read_response(section.get("response", dict, {})),
        tuple(_read_covariance(entries) for entries in section.get("components", list, [])),
        section.get("weight_field", str, None) or None,
        section.choice("weighting", WEIGHTINGS),
        section.choice("method", METHODS),
        section.texts("held"),
        section.get("fit", dict, {}),
    )


def model_from_json(text: str, name: str = "The model") -> Model:
    """Read the text of a model file. An unknown version, key or family is refused by name."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RiverKrigeError(
            f"{name} is damaged: it is not valid JSON ({error}). Correct it, or fit the model again."
        ) from error
    try:
        return _read_model(content)
    except RiverKrigeError as error:
        raise RiverKrigeError(f"{name} cannot be used. {error}") from error
