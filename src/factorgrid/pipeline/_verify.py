"""Check a replication package: its inputs by their hashes, and its tables against a fresh run."""

import json
import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.errors import InputError
from factorgrid.pipeline._pack import FORMAT_VERSION, MANIFEST, PUBLISHED, RERUN, TOLERANCE
from factorgrid.pipeline._snakemake import run_in_subprocess
from factorgrid.study._settings import load_study, results_folder
from factorgrid.support._files import sha256

_FLOOR = 1e-10  # below this, a number is a rounded zero
_DECIMAL = re.compile(r"(\d+\.\d+)")


def verify(path: Path) -> str:
    """Run a packed study afresh and confirm it, or raise an InputError that names what differs."""
    study, folder = load_study(path), path.absolute().parent
    manifest = _manifest(folder / MANIFEST)
    inputs, tables = manifest["inputs"], manifest["tables"]
    if missing := [name for name in inputs if not (folder / name).is_file()]:
        lines = (f"{name} is missing ({inputs[name]['origin']})." for name in missing)
        remedy = "Put each file there. `factorgrid download STUDY` gets those under data/cache."
        raise InputError("\n".join([*lines, remedy]))
    faults = [
        f"The input {name} differs from the packed one."
        for name, record in inputs.items()
        if sha256(folder / name) != record["sha256"]
    ]
    if run_in_subprocess([str(path), "--directory", str(folder / RERUN), "--forceall"])[0]:
        raise InputError("\n".join([*faults, "The study did not run to its end; see above."]))
    results = folder / RERUN / results_folder(study)
    for name in tables:
        fresh = results / Path(name).relative_to(PUBLISHED)
        if difference := _difference(folder / name, fresh):
            faults.append(f"The table {fresh.name} differs: {difference}.")
    rule = (
        f"Numbers may differ by {TOLERANCE:g} of their size or of their column's median size, and "
        "in LaTeX by one in the last digit."
    )
    if faults:
        now = json.loads((results / "provenance.json").read_text("utf-8"))["versions"]
        faults += [
            f"It was packed with {name} {version}, and this is {now[name]}."
            for name, version in manifest["versions"].items()
            if now.get(name, version) != version
        ]
        raise InputError("\n".join(["The verification failed.", *faults, rule]))
    return f"Verified: all {len(inputs):,} inputs and {len(tables)} tables agree. {rule}"


def _manifest(file: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(file.read_text("utf-8"))
        version, _ = manifest["format_version"], manifest["tables"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{file} is missing or damaged. Unpack the whole zip that `factorgrid pack` wrote, and "
            "give the study file in it."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{file} has the newer format version {version}. Upgrade factorgrid.")
    return manifest


def _difference(published: Path, fresh: Path) -> str:
    """Describe the first difference between two versions of a table; '' if there is none."""
    if not (published.is_file() and fresh.is_file()):
        return "the run did not write it" if published.is_file() else "the package lacks it"
    if published.suffix == ".tex":
        return _latex_difference(*(file.read_text("utf-8") for file in (published, fresh)))
    try:
        old, new = (pd.read_csv(f, dtype=str, keep_default_na=False) for f in (published, fresh))
    except ValueError:
        return "it cannot be read as a CSV file"
    if len(old) != len(new) or not old.columns.isin(new.columns).all():
        return f"its lines and columns were {old.shape}, and are {new.shape} or have other names"
    for column in old:
        before, after = (pd.to_numeric(table[column], errors="coerce") for table in (old, new))
        size = before.abs().replace(np.inf, 0)
        size = np.fmax(size, size.dropna().median())
        close = (before - after).abs() <= TOLERANCE * size + _FLOOR
        whole = old[column].str.isdigit() & new[column].str.isdigit()  # a count or a ticker
        same = (old[column] == new[column]) | (close & ~whole)
        if not same.all():
            at = int(same.argmin())
            return f"line {at + 2}, {column}, was {old[column][at]!r} and is {new[column][at]!r}"
    return ""


def _latex_difference(old: str, new: str) -> str:
    for number, lines in enumerate(zip_longest(old.splitlines(), new.splitlines(), fillvalue="")):
        before, after = map(_DECIMAL.split, lines)  # text, then a number, and so on
        if before[::2] != after[::2] or any(
            abs(float(a) - float(b)) > 1.5 * 10 ** -len(a.partition(".")[2])
            for a, b in zip(before[1::2], after[1::2], strict=True)
        ):
            return f"see its line {number + 1}"
    return ""
