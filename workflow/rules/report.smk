include: "report_settings.smk"


report: "../captions/workflow.rst"


BY_INDUSTRY = ["group_counts"] if STUDY["universe"] else []

# Starting Python and matplotlib costs more than a figure, so a job draws several.
DATA_FIGURES = ["data_structure", "returns", "factors"]
MODEL_FIGURES = [
    "coefficients",
    "eigenvalues",
    "column_loadings",
    "rotated_loadings",
    *BY_INDUSTRY,
    "r_squared",
]
MODEL_LATEX = [
    "coefficients",
    "coefficients_all",
    "column_loadings",
    "group_centres",
    *BY_INDUSTRY,
    "r_squared",
]
INFERENCE_FIGURES = [
    "latent_factors",
    "coefficient_intervals",
    "column_bands",
    "silhouette",
    "group_stability",
]
CHECK_FIGURES = [
    "r_squared_gain",
    "r_squared_windows",
    "r_squared_splits",
    "comparison",
    "forecasts",
    "robustness",
    "robustness_loadings",
]
CHECK_LATEX = [
    "standard_errors",
    "latent_test",
    "r_squared_gain",
    "comparison",
    "forecasts",
    "robustness",
]


rule plot_data:
    input:
        rules.standardize_panel.output.panel,
    output:
        figure_files(DATA_FIGURES),
    log:
        f"{LOGS}/plot_data.log",
    conda:
        ENVIRONMENT
    params:
        simulated=STUDY["simulated"],
        captions=captions(DATA_FIGURES),
        code=code_digest("plot_figures.py"),
    script:
        "../scripts/plot_figures.py"


use rule plot_data as plot_model with:
    input:
        rules.standardize_panel.output.panel,
        rules.fit_models.output.fit,
        rules.fit_models.output.pure,
        rules.rotate_loadings.output.rotated,
        rules.group_stocks.output.groups,
        rules.group_stocks.output.counts,
        rules.compare_r_squared.output.r_squared,
    output:
        figure_files(MODEL_FIGURES),
    log:
        f"{LOGS}/plot_model.log",
    params:
        simulated=STUDY["simulated"],
        captions=captions(MODEL_FIGURES),
        code=code_digest("plot_figures.py"),


rule tabulate_model:
    input:
        rules.fit_models.output.coefficients,
        rules.fit_models.output.column_loadings,
        rules.group_stocks.output.centres,
        rules.group_stocks.output.counts,
        rules.compare_r_squared.output.r_squared,
    output:
        latex_files(MODEL_LATEX),
    log:
        f"{LOGS}/tabulate_model.log",
    conda:
        ENVIRONMENT
    params:
        simulated=STUDY["simulated"],
        code=code_digest("write_latex.py"),
    script:
        "../scripts/write_latex.py"


rule exhibits:
    input:
        rules.plot_data.output,
        rules.plot_model.output,
        rules.tabulate_model.output,
        rules.check_quality.output,
        rules.record_provenance.output,


use rule plot_data as plot_inference with:
    input:
        rules.standardize_panel.output.panel,
        rules.fit_models.output.fit,
        rules.fit_models.output.pure,
        rules.estimate_errors.output.standard_errors,
        rules.assess_groups.output.bands,
        rules.assess_groups.output.silhouette,
        rules.assess_groups.output.stability,
    output:
        figure_files(INFERENCE_FIGURES),
    log:
        f"{LOGS}/plot_inference.log",
    params:
        simulated=STUDY["simulated"],
        captions=captions(INFERENCE_FIGURES),
        code=code_digest("plot_figures.py"),


use rule plot_data as plot_checks with:
    input:
        [f"{TABLES}/{name}.csv" for name in CHECK_FIGURES],
    output:
        figure_files(CHECK_FIGURES),
    log:
        f"{LOGS}/plot_checks.log",
    params:
        simulated=STUDY["simulated"],
        captions=captions(CHECK_FIGURES),
        code=code_digest("plot_figures.py"),


use rule tabulate_model as tabulate_checks with:
    input:
        [f"{TABLES}/{name}.csv" for name in CHECK_LATEX],
    output:
        latex_files(CHECK_LATEX),
    log:
        f"{LOGS}/tabulate_checks.log",


rule write_report:
    input:
        rules.standardize_panel.output.panel,
        rules.record_provenance.output.provenance,
        rules.select_stocks.output.selection,
        rules.check_quality.output.quality,
        MODEL_TABLES,
        REFEREE_TABLES,
        rules.exhibits.input,
        rules.plot_inference.output,
        rules.plot_checks.output,
        rules.tabulate_checks.output,
    output:
        page=report(f"{RESULTS}/report.html", "../captions/report.rst", "Report"),
    log:
        f"{LOGS}/write_report.log",
    conda:
        ENVIRONMENT
    params:
        simulated=STUDY["simulated"],
        code=code_digest("write_report.py"),
    script:
        "../scripts/write_report.py"
