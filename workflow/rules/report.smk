include: "report_settings.smk"


report: "../captions/workflow.rst"


for batch, figures in FIGURES_HERE.items():

    rule:
        name:
            f"plot_{batch}"
        input:
            exhibit_inputs(figures),
        output:
            figure_files(figures),
        log:
            f"{LOGS}/plot_{batch}.log",
        resources:
            in_process=1,
        params:
            simulated=STUDY["simulated"],
            code=exhibit_code("plot_figures.py", figures),
        run:
            run_here("plot_figures.py", locals())


for batch, figures in FIGURES_APART.items():

    rule:
        name:
            f"plot_{batch}"
        input:
            exhibit_inputs(figures),
        output:
            figure_files(figures),
        log:
            f"{LOGS}/plot_{batch}.log",
        conda:
            ENVIRONMENT
        params:
            simulated=STUDY["simulated"],
            code=exhibit_code("plot_figures.py", figures),
        script:
            "../scripts/plot_figures.py"


for batch, tables in LATEX_BATCHES.items():

    rule:
        name:
            f"tabulate_{batch}"
        input:
            exhibit_inputs(tables),
        output:
            latex_files(tables),
        log:
            f"{LOGS}/tabulate_{batch}.log",
        resources:
            in_process=1,
        params:
            simulated=STUDY["simulated"],
            code=exhibit_code("write_latex.py", tables),
        run:
            run_here("write_latex.py", locals())


rule exhibits:
    input:
        MODEL_STEPS,
        exhibit_files("data", "model"),
        rules.check_quality.output,
        rules.record_provenance.output,


rule write_report:
    input:
        exhibit_inputs(declared(Exhibit, STUDY)),
        exhibit_files(),
        rules.record_provenance.output.provenance,
        MODEL_TABLES,
        REFEREE_TABLES,
    output:
        page=report(f"{RESULTS}/report.html", "../captions/report.rst", "Report"),
        findings=f"{RESULTS}/findings.txt",
    log:
        f"{LOGS}/write_report.log",
    resources:
        in_process=1,
    params:
        simulated=STUDY["simulated"],
        code=exhibit_code("write_report.py", declared(Exhibit, STUDY)),
    run:
        run_here("write_report.py", locals())
