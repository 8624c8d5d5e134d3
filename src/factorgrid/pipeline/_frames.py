"""The tables by date that one rule hands to the next, as Parquet files."""

from collections.abc import Iterable, Mapping
from io import BytesIO
from zipfile import ZipFile, ZipInfo

import pandas as pd

from factorgrid.support._files import PathLike, atomic_path


def write_frame(frame: pd.DataFrame, path: PathLike, region: str | None = None) -> None:
    """Write a frame with its attrs, and the region that it belongs to."""
    marked = frame.copy(deep=False)
    marked.attrs = {**frame.attrs, "region": region}
    with atomic_path(path) as temporary:
        marked.to_parquet(temporary)


def write_frames(frames: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write any number of frames into one archive."""
    with atomic_path(path) as temporary, ZipFile(temporary, "w") as archive:
        for name, frame in frames.items():
            archive.writestr(ZipInfo(name), frame.to_parquet())  # without the time of writing


def read_frames(path: PathLike) -> dict[str, pd.DataFrame]:
    """Read what `write_frames` wrote."""
    with ZipFile(path) as archive:
        return {name: pd.read_parquet(BytesIO(archive.read(name))) for name in archive.namelist()}


def read_regions(paths: Iterable[PathLike]) -> dict[str, pd.DataFrame]:
    """Read one frame a region, in the order given."""
    return {frame.attrs["region"]: frame for frame in map(pd.read_parquet, paths)}
