"""The tables by date that one rule hands to the next, as Parquet files."""

from collections.abc import Iterable

import pandas as pd

from factorgrid.support._files import PathLike, atomic_path


def write_frame(frame: pd.DataFrame, path: PathLike, region: str | None = None) -> None:
    """Write a frame with its attrs, and the region that it belongs to."""
    marked = frame.copy(deep=False)
    marked.attrs = {**frame.attrs, "region": region}
    with atomic_path(path) as temporary:
        marked.to_parquet(temporary)


def read_frame(path: PathLike) -> pd.DataFrame:
    """Read a frame with its attrs."""
    return pd.read_parquet(path)


def read_regions(paths: Iterable[PathLike]) -> dict[str, pd.DataFrame]:
    """Read one frame a region, in the order given."""
    return {frame.attrs["region"]: frame for frame in map(read_frame, paths)}
