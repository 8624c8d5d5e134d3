"""A study's folder, written without Snakemake. test_market.py holds it equal to a run's."""

import warnings
from pathlib import Path

import factorgrid as fg
from factorgrid.pipeline._results import Results
from factorgrid.pipeline._steps.plan import Plan
from factorgrid.pipeline._steps.storage import is_gathered, product, save
from factorgrid.report._drawing import save_figures
from factorgrid.report._findings import findings_text
from factorgrid.report._page import write_report
from factorgrid.report._typesetting import save_latex


def write_results(path, parent, exhibits=True):
    """Write what a run in `parent` would, but for its intermediate files. Return the folder."""
    study, plan = fg.Study(path), Plan(fg.load_study(path))
    computed, folder = study._results, Path(parent, "results", plan.study["study"])
    with warnings.catch_warnings(action="ignore"):
        for step in plan.steps:
            for name in plan.outputs(step):
                if not (is_gathered(name) or (file := product(name).path).startswith("steps/")):
                    save(name, computed._outputs(step, "")[name], [folder / file])
        if exhibits:
            save_figures(computed, [folder / f"figures/{name}.png" for name in study.figures])
            save_latex(computed, [folder / f"tables/{n}.tex" for n in computed.names(".tex")])
            write_report(Results.in_folder(folder), folder / "report.html")
            (folder / "findings.txt").write_text(findings_text(computed), "utf-8")
    return folder
