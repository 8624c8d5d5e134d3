# A study, from its files to its report. The stages stand below in the order in which they run:
#
#   download -> load -> fill -> assemble and standardize -> fit -> rotate -> cluster -> compare
#   -> report
#
# docs/architecture.md has their picture. A rule takes its files and settings from the step of the
# same name in src/factorgrid/pipeline/_steps/, which `factorgrid.Study` runs too.

from snakemake.utils import min_version

min_version("9.20")


# The study, the places of its results, and the functions that read a step's declaration.
include: "workflow/rules/common.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/exhibits.smk"


rule download:
    """Download: fetch the series, factors or exchange rates that are not local files."""
    input:
        before_download,
    output:
        **outputs("download"),
    log:
        log_file("download"),
    conda:
        ENVIRONMENT
    params:
        **parameters("download"),
        revisions=lambda wildcards: cache_revisions(STUDY, wildcards.part),
    script:
        "workflow/scripts/download.py"


rule load_prices:
    """Load: read each region's prices or returns, from files of any common layout."""
    input:
        user_files("load_prices"),
        before_loading("series"),
    output:
        **outputs("load_prices"),
    log:
        log_file("load_prices"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("load_prices"),
    script:
        "workflow/scripts/run_step.py"


rule load_factors:
    """Load: read each region's known factors."""
    input:
        user_files("load_factors"),
        before_loading("factors"),
    output:
        **outputs("load_factors"),
    log:
        log_file("load_factors"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("load_factors"),
    script:
        "workflow/scripts/run_step.py"


rule load_rates:
    """Load: read the exchange rates of the regions that have them."""
    input:
        user_files("load_rates"),
        before_loading("fx"),
    output:
        **outputs("load_rates"),
    log:
        log_file("load_rates"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("load_rates"),
    script:
        "workflow/scripts/run_step.py"


rule align_returns:
    """Fill: choose the stocks, and fill their returns and the factors on one calendar."""
    input:
        user_files("align_returns"),
        **inputs("align_returns"),
    output:
        **outputs("align_returns"),
    log:
        log_file("align_returns"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("align_returns"),
    script:
        "workflow/scripts/run_step.py"


rule assemble_panel:
    """Assemble: stack the returns and factors as a matrix for each period."""
    input:
        **inputs("assemble_panel"),
    output:
        **outputs("assemble_panel"),
    log:
        log_file("assemble_panel"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("assemble_panel"),
    script:
        "workflow/scripts/run_step.py"


rule standardize_panel:
    """Standardize: bring every series to mean 0 and s.d. 1."""
    input:
        **inputs("standardize_panel"),
    output:
        **outputs("standardize_panel"),
    log:
        log_file("standardize_panel"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("standardize_panel"),
    script:
        "workflow/scripts/run_step.py"


rule fit_models:
    """Fit: estimate the model, and the pure model that has no known factors."""
    input:
        **inputs("fit_models"),
    output:
        **outputs("fit_models"),
    log:
        log_file("fit_models"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("fit_models"),
    script:
        "workflow/scripts/run_step.py"


rule rotate_loadings:
    """Rotate: turn the loadings by varimax, so that each row loads on few factors."""
    input:
        **inputs("rotate_loadings"),
    output:
        **outputs("rotate_loadings"),
    log:
        log_file("rotate_loadings"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("rotate_loadings"),
    script:
        "workflow/scripts/run_step.py"


rule group_stocks:
    """Cluster: group the rows whose rotated loadings are alike."""
    input:
        **inputs("group_stocks"),
    output:
        **outputs("group_stocks"),
    log:
        log_file("group_stocks"),
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        **parameters("group_stocks"),
    script:
        "workflow/scripts/run_step.py"


rule compare_r_squared:
    """Compare: score both models in sample, on a hold-out and in rolling windows."""
    input:
        **inputs("compare_r_squared"),
    output:
        **outputs("compare_r_squared"),
    log:
        log_file("compare_r_squared"),
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        **parameters("compare_r_squared"),
    script:
        "workflow/scripts/run_step.py"


# What the report holds besides: the data's faults and origin, a referee's checks, the selected
# model, pricing and risk, and the figures.
include: "workflow/rules/demo.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/figures.smk"


rule write_report:
    """Report: write the findings and exhibits as one page, and for a paper."""
    input:
        exhibit_inputs(declared(Exhibit, STUDY)),
        exhibit_files(),
        [file for file in files_of(*PLAN.steps) if not file.startswith(INTERMEDIATE)],
    output:
        page=report(f"{RESULTS}/report.html", "workflow/captions/report.rst", "Report"),
        findings=f"{RESULTS}/findings.txt",
        paper=f"{RESULTS}/paper.tex",
        references=f"{RESULTS}/references.bib",
    log:
        f"{LOGS}/write_report.log",
    conda:
        ENVIRONMENT
    params:
        simulated=STUDY["simulated"],
        code=exhibit_code("write_report.py", declared(Exhibit, STUDY)),
    script:
        "workflow/scripts/write_report.py"


rule all:
    default_target: True
    input:
        files_of(*PLAN.steps),
        exhibit_files(),
        rules.write_report.output,


# The Monte Carlo study, which needs no data, and the smaller targets: exhibits and referee.
include: "workflow/rules/simulation.smk"
include: "workflow/rules/targets.smk"
