from factorgrid.report._captions import CAPTIONS, full_caption


def shown_figure(name):
    section, title, _ = CAPTIONS[name]
    caption = f"../captions/{name}.rst"
    return report(f"{FIGURES}/{name}.png", caption, section, labels={"Figure": title})


def figure_files(names):
    """Name each figure's PNG, which `snakemake --report` shows, and its PDF."""
    return [*map(shown_figure, names), *(f"{FIGURES}/{name}.pdf" for name in names)]


def captions(names):
    return {name: full_caption(name, STUDY["simulated"]) for name in names}


def latex_files(names):
    caption = "../captions/latex.rst"
    return [report(f"{TABLES}/{name}.tex", caption, "LaTeX tables") for name in names]
