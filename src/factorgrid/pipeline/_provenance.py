"""What a result was made from: inputs, settings and versions."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from factorgrid import __version__
from factorgrid.study._settings import local_sources
from factorgrid.support._files import sha256
from factorgrid.support._markets import with_variants

FORMAT_VERSION = 1

_PACKAGES = ("numpy", "scipy", "pandas", "xarray", "statsmodels", "matplotlib", "snakemake")
_PACKAGES_FOR_DATA = ("pandas-datareader", "exchange-calendars", "yfinance")


def provenance(
    study: Mapping[str, Any],
    tables: Mapping[str, Mapping[str, pd.DataFrame]],
    commit: str | None = None,
) -> dict[str, Any]:
    """Describe a run, with no path of this machine, no password and no time of running.

    `tables` maps each role (prices, factors, fx) to the loaded tables by region, and `commit` is
    factorgrid's own, if it has one.
    """
    inputs = [
        {"region": region, "role": role, **source}
        for role, frames in tables.items()
        for region, frame in frames.items()
        for source in frame.attrs["sources"]
    ]
    if study["universe"]:
        inputs.insert(0, _local(study["universe"]["file"], "universe"))
    if study.get("variants"):
        own = {source["file"] for _, source in local_sources(study)}
        for name, variant in with_variants(study).items():
            files = dict.fromkeys(source["file"] for _, source in local_sources(variant))
            inputs += [_local(file, f"variant {name}") for file in files if file not in own]
    versions = {"factorgrid": __version__, "python": platform.python_version()}
    for package in (*_PACKAGES, *_PACKAGES_FOR_DATA):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return {
        "format_version": FORMAT_VERSION,
        "study": study["study"],
        "simulated": study["simulated"],
        "inputs": inputs,
        "settings": shareable(study),
        "versions": versions,
        **({"commit": commit} if commit else {}),
    }


def _local(file: str, role: str) -> dict[str, str]:
    origin = {"name": Path(file).name, "origin": "local file", "sha256": sha256(file)}
    return {"region": "", "role": role, **origin}


def shareable(study: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's settings with no path of this machine and no password."""
    return _shareable({key: study[key] for key in study if key not in ("cache", "simulation")})


def _shareable(value: Any, key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {k: _shareable(v, k) for k, v in value.items() if k != "hint"}
    if isinstance(value, list):
        return [_shareable(item) for item in value]
    if key == "file" and isinstance(value, str):
        return Path(value).name
    if key in ("url", "french_library") and isinstance(value, str):
        return bare_url(value)
    return value


def bare_url(url: str) -> str:
    """Remove the login, the query and the fragment of a URL, any of which may hold a secret."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="", fragment="").geturl()
