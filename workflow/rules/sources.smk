from factorgrid.pipeline._digests import input_digest
from factorgrid.study._settings import local_sources
from factorgrid.support._files import safe_name
from factorgrid.support._markets import by_currency, markets, title


wildcard_constraints:
    role="series|factors|fx",


def sources_by_region(role):
    """Give the sources of each region that has any in this role. A grid counts as one region."""
    as_list = {"series": lambda one: [one], "fx": lambda rates: by_currency(rates).values()}
    found = {name: list(as_list.get(role, list)(m[role])) for name, m in markets(STUDY).items()}
    return {name: sources for name, sources in found.items() if sources}


def all_sources(role):
    return [source for sources in sources_by_region(role).values() for source in sources]


def local_files(sources):
    files = [source["file"] for source in sources if source and "file" in source]
    # A user's file reruns a rule through its hash, not its date. So one with a brace in its path,
    # which Snakemake would take for a wildcard, can be left out.
    return files if STUDY["demo"] else [ancient(file) for file in files if "{" not in file]


def file_digests(sources):
    if STUDY["demo"]:
        return []
    return [input_digest(source["file"]) for source in sources if source and "file" in source]


def from_yahoo(sources):
    return any("yahoo" in source for source in sources)


def downloads(role):
    remote = any("file" not in source for source in all_sources(role))
    return [f"{STEPS}/downloads/{role}.json"] if remote else []


def source_files(role):
    """Give a loading rule its local files, and the download of its other sources."""
    return [*local_files(all_sources(role)), *downloads(role)]


def source_settings(role, *keys, own=()):
    """Give a rule every region's sources in one role, with the hashes of their files.

    `keys` names further settings of the study, and `own` further ones of each region.
    """
    regions = [
        {
            "name": name,
            "sources": sources,
            "universe": STUDY["universe"] if from_yahoo(sources) else None,
            "digests": file_digests([*sources, from_yahoo(sources) and STUDY["universe"]]),
            **{key: markets(STUDY)[name].get(key) for key in ("kind", *own)},
        }
        for name, sources in sources_by_region(role).items()
    ]
    return {"regions": regions} | settings("start", "end", "cache", "french_library", *keys)


def cache_revisions(wildcards):
    """Change when a refresh has replaced a cached file."""
    from factorgrid.data._sources import load_tickers
    from factorgrid.data.downloads._cache import revision

    place, revisions = settings("cache", "french_library"), []
    for name, sources in sources_by_region(wildcards.role).items():
        tickers = load_tickers(STUDY["universe"], name) if from_yahoo(sources) else []
        revisions += [revision(source, tickers=tickers, **place) for source in sources]
    return revisions


def before_download(wildcards):
    """Let the slow Yahoo download wait until all the factors have proved readable."""
    return FACTORS if from_yahoo(all_sources(wildcards.role)) else []


def loaded_files(role, folder):
    """Name a file for each region. Its name may hold anything, so the path has a safe form."""
    names = (safe_name(title(name)) for name in sources_by_region(role))
    return [f"{STEPS}/{folder}/{name}.parquet" for name in names]


PRICES = loaded_files("series", "prices")
FACTORS = loaded_files("factors", "factors")
RATES = loaded_files("fx", "fx")
LOADED = {"prices": PRICES, "factors": FACTORS, "rates": RATES}
# Snakemake does not notice inputs that only change places, so the first step to join them must.
ALIGNMENT["order"] = " ".join(PRICES)
