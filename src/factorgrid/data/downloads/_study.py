"""Everything that a study downloads, fetched ahead of a run."""

from typing import Any

from factorgrid.data._sources import load_tickers
from factorgrid.data.downloads._cache import Fetched, Source, revision
from factorgrid.data.downloads._fetch import SERVICES, fetch
from factorgrid.errors import DataWarning, DownloadError
from factorgrid.support._markets import sources_of, title, with_variants
from factorgrid.support._warnings import silenced


def download_study(study: dict[str, Any], refresh: bool = False) -> str:
    """Fill the cache for a study, so that it can then run offline, and say what is there.

    Tickers that failed before are asked for again. With `refresh`, so is everything else.

    Parameters
    ----------
    study : dict
        From `factorgrid.load_study`.
    refresh : bool, default False
        Download again what the cache holds. A copy stays as it is if that fails.

    Returns
    -------
    str
        A line for each source, with its dates and the day of its retrieval, and any doubts.

    Raises
    ------
    DownloadError
        Listing every source that failed, so that all can be fetched by hand in one go.
    """
    remote = {  # a variant needs a source again only for another window or other tickers
        repr((found, own["start"], own["end"], own["universe"])): (own, *found)
        for own in with_variants(study).values()
        for found in sources_of(own)
        if "file" not in found[2]
    }
    lines: list[str] = []
    failures: list[str] = []
    # Yahoo takes minutes, so it comes last, and only if all else went well.
    for own, region, role, source in sorted(remote.values(), key=lambda found: "yahoo" in found[3]):
        if failures and "yahoo" in source:
            break
        try:
            lines += [
                f"{title(region)} {role}: {line}" for line in _get(own, region, source, refresh)
            ]
        except DownloadError as error:
            failures.append(f"{title(region)} {role}: {error}")
    if failures:
        raise DownloadError("\n".join(lines + failures))
    if not lines:
        return "This study reads only local files."
    return "\n".join([*dict.fromkeys(lines), f"The cache is {study['cache']}"])


def _get(study: dict[str, Any], region: str, source: Source, refresh: bool) -> list[str]:
    place = {
        "cache": study["cache"],
        "french_library": study["french_library"],
        "tickers": load_tickers(study["universe"], region) if "yahoo" in source else (),
    }
    before = revision(source, **place)
    with silenced(DataWarning) as notes:
        fetched = fetch(
            source,
            start=study["start"],
            end=study["end"],
            refresh=refresh,
            retry_failed=True,
            **place,
        )
    changed = (
        "; CHANGED, so results will be recomputed" if revision(source, **place) != before else ""
    )
    return [describe(source, fetched) + changed, *notes]


def describe(source: Source, fetched: Fetched) -> str:
    """Sum up a downloaded source in one line."""
    record = fetched.record
    if "yahoo" in source:
        name = f"Yahoo, {record['tickers']} tickers"
        name += " with yfinance's repair" if record.get("repair") else ""
    else:
        name = (
            record["url"] if "url" in source else next(source[s] for s in SERVICES if s in source)
        )
    vintage = f", vintage {record['vintage']}" if record.get("vintage") else ""
    how = "retrieved" if record["origin"] == "download" else record["origin"]
    return (
        f"{name}, {record['first_date']} to {record['last_date']}{vintage}, "
        f"{how} on {record['retrieved'][:10]}"
    )
