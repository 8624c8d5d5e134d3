"""The sources of the methods, which ``templates/references.bib`` holds for the whole project.

A note cites one in plain words, such as "Driscoll and Kraay (1998)", so that a table needs no
bibliography of its own. The report and the paper list those that their text cites.
"""

import re
from importlib.resources import files

from factorgrid.report._source import Source
from factorgrid.report._wording import estimator_sources, listed, only_if


class Reference:
    """An entry of the file, which has one field to a line."""

    def __init__(self, bibtex: str) -> None:
        self.bibtex, self._fields = bibtex, dict(re.findall(r"(\w+) = \{(.*)\},", bibtex))
        self._authors = self._fields["author"].split(" and ")

    @property
    def citation(self) -> str:
        """The words that cite it. More than three authors become "et al."."""
        names = [author.partition(",")[0] for author in self._authors]
        authors = listed(names) if len(names) <= 3 else f"{names[0]} et al."
        return f"{authors} ({self._fields['year']})"

    def __str__(self) -> str:
        place = filter(None, map(self._fields.get, ("journal", "volume", "pages")))
        text = "{} ({year}). {title}. {}.".format(
            listed(self._authors), ", ".join(place), **self._fields
        )
        return re.sub(r"[\\{}]", "", text).replace("--", "\N{EN DASH}")


_FILE = files("factorgrid.report") / "templates" / "references.bib"
REFERENCES = [Reference(entry) for entry in _FILE.read_text("utf-8").strip().split("\n\n")]


def cited_in(text: str) -> list[Reference]:
    """List the sources that a text cites."""
    return [reference for reference in REFERENCES if reference.citation in text]


def methods(results: Source) -> str:
    """Cite the model, and the methods behind its loadings and groups."""
    settings = results.provenance["settings"] if results.has_file("provenance.json") else {}
    by_ward = settings.get("groups", {}).get("method") == "ward"
    estimator = estimator_sources([results.fit.method])
    return (
        "The model is that of Hui, Zhang and Huang (2024), which extends Wang, Liu and Chen (2019)."
        f"{estimator} Loadings are rotated as in Kaiser (1958)"
        f"{only_if(by_ward, ', and grouped as in Ward (1963)')}."
    )
