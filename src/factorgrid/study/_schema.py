"""Types, checks and defaults, all taken from workflow/schemas/study.schema.yaml."""

import difflib
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import jsonschema
import yaml

from factorgrid.study._document import Key
from factorgrid.support._location import workflow_root

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOUNS = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "array": "a list in [brackets]",
    "object": "a mapping of `key: value` settings",
}


@cache
def study_schema() -> dict[str, Any]:
    """Return the JSON Schema of a study file."""
    text = (workflow_root() / "workflow" / "schemas" / "study.schema.yaml").read_text("utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def typed(value: Any, schema: Mapping[str, Any]) -> Any:
    """Give text the type that `schema` asks for, where it can have it, and fill in defaults."""
    types = _types(schema)
    if isinstance(value, Mapping):
        known = _known_keys(value, schema)
        others = schema.get("additionalProperties") or {}
        result = {
            str(name): typed(item, known.get(name, others))
            for name, item in value.items()
            if item is not None or name not in known
        }
        defaults = {n: s for n, s in known.items() if "default" in s and n not in result}
        return result | {name: typed(part["default"], part) for name, part in defaults.items()}
    if isinstance(value, list | tuple):
        return [typed(item, schema.get("items", {})) for item in value]
    if value is None or not types:
        return value
    text = str(value)
    if "boolean" in types and text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if "integer" in types and re.fullmatch(r"[+-]?\d{1,100}", text):
        return int(text)
    if "number" in types and re.fullmatch(r"[-+.\deE]+", text):
        with suppress(ValueError):
            return float(text)
    choices = (choice for choice in schema.get("enum", ()) if str(choice) == text.lower())
    return next(choices, text)


def problems(values: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
    """Yield each breach of the schema as its key and a sentence."""
    for error in jsonschema.Draft202012Validator(study_schema()).iter_errors(values):
        key = tuple(error.absolute_path)
        if error.validator == "additionalProperties":
            known = list(_known_keys(error.instance, error.schema))
            for name in error.instance:
                if name not in known:
                    close = difflib.get_close_matches(name.lower(), known, n=1)
                    hint = f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(known)}."
                    yield (*key, name), f"is not a known key. {hint}"
        else:
            found = "empty" if error.instance is None else reprlib.repr(error.instance)
            yield key, f"is {found}, but must be {_expectation(error)}."


def _known_keys(values: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    """Give the schema of each key that is listed, and of those of `values` that fit a pattern."""
    patterns = schema.get("patternProperties", {}).items()
    matched = {name: part for name in values for key, part in patterns if re.search(key, str(name))}
    return schema.get("properties", {}) | matched


def _types(schema: Mapping[str, Any]) -> list[str]:
    types = schema.get("type", [])
    return [types] if isinstance(types, str) else types


def _expectation(error: jsonschema.ValidationError) -> str:
    limit = error.validator_value
    if error.validator == "maximum" and limit > 1:
        return f"at most {limit:,}"
    if error.validator in ("maxItems", "maxProperties") and limit > 2:
        return f"no longer than {limit:,} entries"
    if "title" in error.schema:
        return error.schema["title"]
    if error.validator == "type":
        return " or ".join(_NOUNS[name] for name in _types(error.schema))
    if error.validator == "enum":
        return "one of " + ", ".join(map(str, limit))
    words = {
        "minimum": "at least",
        "maximum": "at most",
        "exclusiveMaximum": "below",
        "exclusiveMinimum": "above",
    }
    return f"{words[error.validator]} {limit}" if error.validator in words else "filled in"
