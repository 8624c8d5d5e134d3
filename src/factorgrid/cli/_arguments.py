"""The words after `factorgrid run`: ours are taken out, and the rest are left for Snakemake."""

import argparse
import difflib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from factorgrid.errors import InputError
from factorgrid.support._files import expanded

TARGETS = ("all", "exhibits", "referee", "simulation", "simulation_quick")

# These rules are made in a loop, so no rule file spells their names out.
_EXHIBIT_RULES = ("plot_", "tabulate_")
_FLAGS_WITH_FILES = ("--report", "--slurm-")
_FLAGS_FOR_DETAIL = ("-n", "-q", "-p", "--dry", "--quiet", "--verbose", "--printshell")


@dataclass(frozen=True)
class Request:
    """What the user asked for. `flags` are passed on as they came."""

    study: Path | None
    further_files: list[str]
    overrides: dict[str, Any]
    targets: list[str]
    directory: Path
    profile: str | None
    cores: str | None
    flags: list[str]
    steps: bool = False

    @property
    def detailed(self) -> bool:
        """Whether a flag asks for Snakemake's own account of the run."""
        return any(flag.startswith(_FLAGS_FOR_DETAIL) for flag in self.flags)


def parse_request(words: list[str], rules: set[str]) -> Request:
    """Find the study and the targets wherever they stand; `rules` are the other valid targets."""
    parser = argparse.ArgumentParser("factorgrid run", add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", type=expanded, default=Path())
    parser.add_argument("--cores", "-c")
    parser.add_argument("--profile")
    parser.add_argument("--steps", action="store_true")
    parser.add_argument("--configfile", "--configfiles", action="append", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    ours, rest = parser.parse_known_args(words)
    # --config swallows the words that follow it.
    rest = [*(word for word in ours.config if "=" not in word), *rest]

    studies, targets, flags = [], [], list[str]()
    for word in rest:
        named_by_flag = bool(flags) and flags[-1].startswith(_FLAGS_WITH_FILES)
        if word.lower().endswith((".yaml", ".yml")) and word[0] != "-" and not named_by_flag:
            studies.append(expanded(word))
        elif flags or word.startswith("-"):
            flags.append(word)
        else:
            targets.append(_target(word, rules))
    if len(studies) > 1:
        raise InputError("Give one study at a time. `--configfile FILE` overrides its settings.")
    return Request(
        study=studies[0] if studies else None,
        further_files=ours.configfile,
        overrides=_overrides([word for word in ours.config if "=" in word]),
        targets=targets,
        directory=ours.directory,
        profile=ours.profile,
        cores=ours.cores,
        flags=flags,
        steps=ours.steps,
    )


def config_flags(overrides: dict[str, Any]) -> list[str]:
    """Write overrides as Snakemake's --config, which takes no dotted keys."""
    items = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in overrides.items()]
    return ["--config", *items] if items else []


def _target(word: str, rules: set[str]) -> str:
    if word in rules or word.startswith(("results/", *_EXHIBIT_RULES)):
        return word
    known = [*TARGETS, *map(str, Path().glob("*.y*ml"))]
    hint = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(word, known, n=1))
    raise InputError(
        f"{word!r} is neither a .yaml study file nor a target ({', '.join(TARGETS)}).{hint}"
    )


def _overrides(items: list[str]) -> dict[str, Any]:
    """Read `model.lags=2` and `model={lags: 2}` alike, leaving the types to the schema."""
    overrides: dict[str, Any] = {}
    for item in items:
        name, _, text = item.partition("=")
        *parents, key = name.split(".")
        try:
            place = overrides
            for parent in parents:
                place = place.setdefault(parent, {})
            place[key] = yaml.load(text, yaml.BaseLoader)
        except (yaml.YAMLError, TypeError, AttributeError):
            raise InputError(
                f"--config {item} cannot be read. Write it like model.ranks='[3, 2]'."
            ) from None
    return overrides
