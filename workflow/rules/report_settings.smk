from factorgrid.report._exhibits.catalogue import batches, declared, input_files, section_of
from factorgrid.report._exhibits.declaration import Exhibit, Figure, Table

FIGURE_BATCHES, LATEX_BATCHES = batches(Figure, STUDY), batches(Table, STUDY)
# Of two batches that are ready at about the same time, one gets a process of its own.
FIGURES_APART = {
    name: FIGURE_BATCHES[name] for name in FIGURE_BATCHES if name in ("data", "checks")
}
FIGURES_HERE = {name: FIGURE_BATCHES[name] for name in FIGURE_BATCHES if name not in FIGURES_APART}


def exhibit_inputs(exhibits):
    """List what the exhibits read. The panel tells all of them what the sides are called."""
    return [f"{RESULTS}/{file}" for file in dict.fromkeys(["panel.nc", *input_files(exhibits)])]


def figure_files(figures):
    """Name each figure's PDF, its caption, and its PNG, which `snakemake --report` shows."""
    files = []
    for figure in figures:
        stem, caption = f"{FIGURES}/{figure.name}", f"{STEPS}/captions/{figure.name}.rst"
        place = os.path.abspath(caption), section_of(figure)
        files += [report(f"{stem}.png", *place, labels={"Figure": figure.title}), f"{stem}.pdf"]
        files.append(caption)
    return files


def latex_files(tables):
    caption = "../captions/latex.rst"
    return [report(f"{TABLES}/{table.name}.tex", caption, "LaTeX tables") for table in tables]


def exhibit_code(script, exhibits):
    return code_digest(script, *(exhibit.module for exhibit in exhibits))


def exhibit_files(*names):
    """List the files of the named batches, or of all."""
    return [
        file
        for files, found in ((figure_files, FIGURE_BATCHES), (latex_files, LATEX_BATCHES))
        for batch, exhibits in found.items()
        if batch in names or not names
        for file in map(str, files(exhibits))
    ]
