"""``paper.tex``: a study's main exhibits with their captions, and their ``references.bib``."""

from importlib.resources import files
from string import Template

from factorgrid.report._captions import figure_caption
from factorgrid.report._exhibits.catalogue import SECTIONS, story_of
from factorgrid.report._exhibits.declaration import Figure, Table
from factorgrid.report._latex import escape, has_cjk
from factorgrid.report._references import cited_in, methods
from factorgrid.report._source import Source
from factorgrid.report._wording import only_if

# The figures that the paper has besides those of the report's story.
_FIGURES = {"eigenvalues", "column_loadings", "column_bands"}
_MOST_PAGES = 4  # of one table
_CJK_FONT = r"  \IfFontExistsTF{Noto Serif CJK SC}{\setmainfont{Noto Serif CJK SC}}{}" + "\n"
_SIMULATED = r"\pagestyle{myheadings}\markright{Simulated data}" + "\n"


def paper_files(results: Source) -> tuple[str, str]:
    """Return the paper and its bibliography. A table that is not in it has a line to uncomment."""
    in_story = {id(exhibit) for _, exhibits in story_of(results) for exhibit in exhibits}
    body, printed = [], [methods(results), results.panel.attrs["study"]]
    for section in (section for section in SECTIONS if section.shown(results)):
        lines = []
        for exhibit in section.exhibits:
            name, shown = exhibit.name, exhibit.is_shown(results)
            in_paper = id(exhibit) in in_story or name in _FIGURES
            if isinstance(exhibit, Figure) and shown and in_paper:
                lines.append(_figure(exhibit, results))
            elif isinstance(exhibit, Table) and results.has_file(f"{name}.tex"):
                table = results.path(f"{name}.tex").read_text("utf-8")
                if shown and table.count(r"\begin{table}") <= _MOST_PAGES:
                    lines.append(rf"\input{{tables/{name}}}")
                    printed.append(table)
                else:
                    lines.append(rf"% \input{{tables/{name}}}")
        if not all(line.startswith("%") for line in lines):
            lines = [rf"\section{{{escape(section.title)}}}", *lines, r"\clearpage", ""]
        body += lines
    text = "\n".join([*printed, *body])
    non_ascii = sorted(character for character in set(text) if not character.isascii())
    template = (files("factorgrid.report") / "templates" / "paper.tex").read_text("utf-8")
    paper = Template(template).substitute(
        characters="".join(f"  \\boxifunknown{{{c}}}{{{ord(c):04X}}}\n" for c in non_ascii),
        font=only_if(has_cjk(text), _CJK_FONT),
        mark=only_if(results.simulated, _SIMULATED),
        title=escape(
            results.panel.attrs["study"] + only_if(results.simulated, " (simulated data)")
        ),
        methods=escape(methods(results)),
        body="\n".join(body).strip(),
    )
    return paper, "\n\n".join(reference.bibtex for reference in cited_in(text)) + "\n"


def _figure(figure: Figure, results: Source) -> str:
    caption = figure_caption(figure, results)
    return (
        f"\\begin{{figure}}[!htbp]\n\\centering\\drawn{{figures/{figure.name}.pdf}}\n"
        f"\\caption{{{escape(caption)}}}\\label{{fig:{figure.name.replace('_', '-')}}}\n"
        "\\end{figure}"
    )
