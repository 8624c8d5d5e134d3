"""Give series the names that the user asks for, and find one name in two spellings."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._series.assembly import Block
from factorgrid.errors import InputError


def folded(name: str) -> str:
    """Give what remains of a name when case, width, spacing and accents' encoding are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def rename(
    blocks: list[Block], wanted: Mapping[str, str], label: str, reading: Reading
) -> list[Block]:
    """Apply the `names` setting. A series is found by its name or by its column's heading."""
    if not wanted:
        return blocks
    present = dict.fromkeys(name for block in blocks for name in (*block.names, block.heading))
    present.pop("", None)
    loosely = {folded(name): name for name in present}
    new = {}
    for old, name in wanted.items():
        found = old if old in present else loosely.get(folded(old))
        if found is None:
            raise InputError(
                f"{label} has no series {quote(old)}. Set `names` for some of "
                f"{listing(present, 30)}."
            )
        new[found] = name
        reading.record(renamed=f"{found} as {name}")
    renamed = []
    for block in blocks:
        names = pd.Index([new.get(name, new.get(block.heading, name)) for name in block.names])
        if names.has_duplicates:
            raise InputError(
                f"{block.label}: two series would be named {quote(names[names.duplicated()][0])}. "
                "Give one of them another name in `names`."
            )
        renamed.append(replace(block, names=list(names)))
    return renamed


def merge_spellings(frame: pd.DataFrame, label: str, reading: Reading) -> pd.DataFrame:
    """Join the spellings of one name under the fullest, unless their values tell them apart."""
    spellings: dict[str, list[str]] = {}
    for name in frame.columns:
        spellings.setdefault(folded(name).removesuffix("."), []).append(name)
    groups = [group for group in spellings.values() if len(group) > 1]
    if not groups:
        return frame
    values, positions = frame.to_numpy(copy=True), {name: j for j, name in enumerate(frame)}
    dropped = []
    for group in groups:
        same = values[:, [positions[name] for name in group]]
        highest = np.fmax.reduce(same, axis=1)
        alike = f"{label}: {listing(group)} differ only in letter case, width, encoding or a point"
        # Letter case can matter: some vendors mark a class of shares with a small letter.
        if (same < highest[:, None]).any():
            # London's BP. beside New York's BP is no cause for doubt.
            tell = reading.warn if len(set(map(folded, group))) < len(group) else reading.note
            tell(f"{alike}. Their values differ, so they were kept as separate series.")
            continue
        usual = group[np.isnan(same).sum(axis=0).argmin()]
        values[:, positions[usual]] = highest
        dropped += [name for name in group if name != usual]
        reading.warn(
            f"{alike}, and were read as one series, {quote(usual)}. If they are not, set `names`."
        )
    return pd.DataFrame(values, frame.index, frame.columns).drop(columns=dropped)
