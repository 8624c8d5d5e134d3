from factorgrid.data._layout import Layout
from factorgrid.report._exhibits.catalogue import batches, declared, input_files, section_of
from factorgrid.report._exhibits.declaration import Exhibit, Figure, Table
from factorgrid.report._presentation import Presentation


def of_batches(*names):
    """List the figures and the LaTeX tables of some batches."""
    found = (batches(kind, STUDY) for kind in (Figure, Table))
    return [[exhibit for name in names for exhibit in kind.get(name, ())] for kind in found]


# What each job draws and sets.
BATCHES = {
    "model": of_batches("data", "model"),
    "inference": of_batches("inference"),
    "checks": of_batches("checks"),
}
if STUDY["variants"]:
    BATCHES["variants"] = of_batches("variants")  # apart, so that a new one redraws no figure


def exhibit_inputs(exhibits):
    """List what the exhibits read. The panel tells all of them what the sides are called."""
    return [f"{RESULTS}/{file}" for file in dict.fromkeys(["panel.nc", *input_files(exhibits)])]


def figure_files(figures):
    """Name each figure's PDF, its caption, and its PNG, which `snakemake --report` shows."""
    files = []
    for figure in figures:
        stem, caption = f"{FIGURES}/{figure.name}", f"{INTERMEDIATE}/captions/{figure.name}.rst"
        place = os.path.abspath(caption), section_of(figure)
        labels = {"Figure": Layout().fill(figure.title)}
        files += [report(f"{stem}.png", *place, labels=labels), f"{stem}.pdf", caption]
    return files


def latex_files(tables):
    caption = "../captions/latex.rst"
    return [report(f"{TABLES}/{table.name}.tex", caption, "LaTeX tables") for table in tables]


def exhibit_code(script, exhibits):
    return code_digest(script, *(exhibit.module for exhibit in exhibits))


def exhibit_files(*names):
    """List the files of the named jobs, or of all."""
    return [file for name in names or BATCHES for file in getattr(rules, f"plot_{name}").output]
