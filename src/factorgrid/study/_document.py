"""A study file as nested text, with the line of every key.

YAML's own typing would turn the region NO into False and the code 0700 into 448, so every value
stays text here, and the schema decides its type.
"""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from factorgrid.errors import InputError
from factorgrid.support._files import expanded
from factorgrid.support._marks import marked_encoding

Key = tuple[str | int, ...]

_SIZE_LIMIT = 1_000_000  # bytes
# Aliases can make a short file unfold without end.
_MOST_VALUES = 100_000
_DEEPEST = 12


@dataclass(frozen=True)
class Document:
    """The settings of one file, and for each key a place such as "study.yaml, line 4"."""

    values: dict[str, Any]
    places: dict[Key, str]


def read_document(path: Path) -> Document:
    """Parse a YAML (or JSON) study file. A key given twice is an error, an empty value absent."""
    text = _read_text(path)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(_syntax_message(path, text, error)) from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{path} holds no `key: value` settings. `factorgrid init` writes a study file to "
            "start from."
        )
    places: dict[Key, str] = {(): str(path)}
    visits = count()

    def place(node: yaml.Node) -> str:
        return f"{path}, line {node.start_mark.line + 1}"

    def convert(node: yaml.Node, key: Key, depth: int = 0) -> Any:
        places.setdefault(key, place(node))
        if next(visits) > _MOST_VALUES or depth > _DEEPEST:
            raise InputError(
                f"{place(node)}: the settings nest too deeply, or unfold to more than "
                f"{_MOST_VALUES:,} values. Write aliases out."
            )
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        values: dict[str, Any] = {}
        own: set[str] = set()
        # What is merged in comes first, so that the mapping's own keys and lines replace it.
        for name_node, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if not isinstance(name_node, yaml.ScalarNode):
                raise InputError(f"{place(name_node)}: a key must be a name. Put it in quotes.")
            name = name_node.value.strip()
            if name == "<<":
                parents = value.value if isinstance(value, yaml.SequenceNode) else [value]
                if not all(isinstance(parent, yaml.MappingNode) for parent in parents):
                    raise InputError(
                        f"{place(name_node)}: `<<` takes settings. Write `<<: *a` or "
                        "`<<: [*a, *b]`, where &a and &b mark `key: value` settings."
                    )
                # In a list the first wins, but the keys keep the order in which they are written.
                merged = [convert(parent, key, depth + 1) for parent in reversed(parents)]
                for settings in (*reversed(merged), *merged):
                    values |= settings
            elif name in own:
                raise InputError(f"{place(name_node)}: `{name}` is given twice. Keep one.")
            else:
                own.add(name)
                places[(*key, name)] = place(name_node)
                values[name] = convert(value, (*key, name), depth + 1)
        return values

    return Document(convert(root, ()), places)


def _read_text(path: Path) -> str:
    try:
        with expanded(path).open("rb") as stream:
            data = stream.read(_SIZE_LIMIT + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the study file {path}: {error.strerror}. Check the path; "
            "`factorgrid init` writes a new one."
        ) from None
    if len(data) > _SIZE_LIMIT:
        raise InputError(f"{path} is over 1 MB, too large for a study file. Is it a data file?")
    text = data.decode(marked_encoding(data) or "utf-8", "replace").removeprefix("\ufeff")
    # Text pasted from a web page brings no-break spaces, which YAML does not take for spaces.
    text = re.sub(r"(?m)(^ *|:)(\xa0[\xa0 ]*)", lambda found: found[0].replace("\xa0", " "), text)
    for number, line in enumerate(text.splitlines(), start=1):
        if "\ufffd" in re.split(r"(?:^|\s)#", line)[0]:  # a comment in a code page does no harm
            raise InputError(f"{path}, line {number}: this is not UTF-8. Save the file as UTF-8.")
    return text


def _syntax_message(path: Path, text: str, error: Exception) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{path} is not a YAML text file. Save it as plain text in UTF-8."
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    if "\t" in line:
        remedy = "Use spaces, not tabs."
    elif "\\" in line:
        remedy = "Write a Windows path in single quotes, or with forward slashes."
    else:
        remedy = "Check the indentation and brackets, and quote text that holds : # or commas."
    problem = getattr(error, "problem", "")
    return f"{path}, line {mark.line + 1}: this is not valid YAML ({problem}). {remedy}"
