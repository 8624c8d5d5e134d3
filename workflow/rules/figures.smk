report: "../captions/workflow.rst"


for batch, (figures, tables) in BATCHES.items():

    rule:
        """Report: draw a batch of figures, and set its tables in LaTeX."""
        name:
            f"plot_{batch}"
        input:
            exhibit_inputs([*figures, *tables]),
        output:
            figures=figure_files(figures),
            tables=latex_files(tables),
        log:
            f"{LOGS}/plot_{batch}.log",
        # The paper's figures need no check. Drawn early, they leave the other two to end together.
        priority: LONG if batch == "model" else 0
        conda:
            ENVIRONMENT
        params:
            simulated=STUDY["simulated"],
            presentation=vars(Presentation.of(STUDY)),
            code=exhibit_code("plot_figures.py", [*figures, *tables]),
        script:
            "../scripts/plot_figures.py"
