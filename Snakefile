# A study, from its files to its report. The stages stand below in the order in which they run:
#
#   download -> load -> fill -> assemble and standardize -> fit -> rotate -> cluster -> compare
#   -> report
#
# docs/architecture.md has their picture. Each script loads, calls the library and saves.

from snakemake.utils import min_version

min_version("9.27")


# The study, the places of its results, and the functions that pick a rule's settings.
include: "workflow/rules/common.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/exhibits.smk"


rule download:
    """Download: fetch the series, factors or exchange rates that are not local files."""
    input:
        before_download,
    output:
        record=f"{STEPS}/downloads/{{role}}.json",
    log:
        f"{LOGS}/download/{{role}}.log",
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: source_settings(wildcards.role),
        revisions=cache_revisions,
        code=code_digest("download.py"),
    script:
        "workflow/scripts/download.py"


rule load_prices:
    """Load: read each region's prices or returns, from files of any common layout."""
    input:
        source_files("series"),
    output:
        prices=PRICES,
    log:
        f"{LOGS}/load_prices.log",
    conda:
        ENVIRONMENT
    params:
        settings=source_settings("series", "weekly_dates", "simulated", own=["sessions"]),
        code=code_digest("load_prices.py"),
    script:
        "workflow/scripts/load_prices.py"


rule load_factors:
    """Load: read each region's known factors."""
    input:
        source_files("factors"),
    output:
        factors=FACTORS,
    log:
        f"{LOGS}/load_factors.log",
    conda:
        ENVIRONMENT
    params:
        settings=source_settings(
            "factors", "weekly_dates", "factor_names", "own_market", "defaults"
        ),
        code=code_digest("load_factors.py"),
    script:
        "workflow/scripts/load_factors.py"


rule align_returns:
    """Fill: choose the stocks, and fill their returns and the factors on one calendar."""
    input:
        **LOADED,
        universe=local_files([STUDY["universe"]]),
    output:
        selection=f"{TABLES}/selection.csv",
        returns=f"{STEPS}/aligned_returns.parquet",
        factors=f"{STEPS}/aligned_factors.parquet",
        risk_free=f"{STEPS}/aligned_risk_free.parquet",
        changes=[f"{TABLES}/changed_returns.csv"] if STUDY["extreme_returns"] else [],
    log:
        f"{LOGS}/align_returns.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        settings=ALIGNMENT,
        digests=file_digests([STUDY["universe"]]),
        code=code_digest("align_returns.py"),
    script:
        "workflow/scripts/align_returns.py"


rule assemble_panel:
    """Assemble: stack the returns and factors as a matrix for each period."""
    input:
        selection=rules.align_returns.output.selection,
        returns=rules.align_returns.output.returns,
        factors=rules.align_returns.output.factors,
        risk_free=rules.align_returns.output.risk_free,
    output:
        panel=f"{STEPS}/unstandardized.nc",
    log:
        f"{LOGS}/assemble_panel.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        settings=ASSEMBLY,
        code=code_digest("assemble_panel.py"),
    script:
        "workflow/scripts/assemble_panel.py"


rule standardize_panel:
    """Standardize: bring every series to mean 0 and s.d. 1."""
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        panel=f"{RESULTS}/panel.nc",
    log:
        f"{LOGS}/standardize_panel.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        code=code_digest("standardize_panel.py"),
    script:
        "workflow/scripts/standardize_panel.py"


rule fit_models:
    """Fit: estimate the model, and the pure model that has no known factors."""
    input:
        panel=rules.standardize_panel.output.panel,
        selected=SELECTED,
    output:
        fit=f"{RESULTS}/fit.nc",
        pure=f"{RESULTS}/fit_pure.nc",
        coefficients=f"{TABLES}/coefficients.csv",
        eigenvalues=f"{TABLES}/eigenvalues.csv",
        row_loadings=f"{TABLES}/row_loadings.csv",
        column_loadings=f"{TABLES}/column_loadings.csv",
    log:
        f"{LOGS}/fit_models.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        settings=settings("model"),
        code=code_digest("fit_models.py"),
    script:
        "workflow/scripts/fit_models.py"


rule rotate_loadings:
    """Rotate: turn the loadings by varimax, so that each row loads on few factors."""
    input:
        loadings=rules.fit_models.output.row_loadings,
        columns=rules.fit_models.output.column_loadings,
    output:
        rotated=f"{TABLES}/rotated_loadings.csv",
        columns=f"{TABLES}/rotated_column_loadings.csv",
    log:
        f"{LOGS}/rotate_loadings.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        code=code_digest("rotate_loadings.py"),
    script:
        "workflow/scripts/rotate_loadings.py"


rule group_stocks:
    """Cluster: group the rows whose rotated loadings are alike."""
    input:
        panel=rules.standardize_panel.output.panel,
        rotated=rules.rotate_loadings.output.rotated,
    output:
        groups=f"{TABLES}/groups.csv",
        centres=f"{TABLES}/group_centres.csv",
        counts=[f"{TABLES}/group_counts.csv"] if STUDY["universe"] else [],
    log:
        f"{LOGS}/group_stocks.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        settings=STUDY["groups"] | settings("seed"),
        code=code_digest("group_stocks.py"),
    script:
        "workflow/scripts/group_stocks.py"


rule compare_r_squared:
    """Compare: score both models in sample, on a hold-out and in rolling windows."""
    input:
        panel=rules.assemble_panel.output.panel,
        selected=SELECTED,
    output:
        r_squared=f"{TABLES}/r_squared.csv",
        gain=f"{TABLES}/r_squared_gain.csv",
        splits=f"{TABLES}/r_squared_splits.csv",
        windows=f"{TABLES}/r_squared_windows.csv",
        omissions=f"{OMISSIONS}/compare_r_squared.csv",
    log:
        f"{LOGS}/compare_r_squared.log",
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=settings("model")
        | evaluation("ranks", "holdout", "rolling")
        | inference("block", "bootstrap"),
        code=code_digest("compare_r_squared.py"),
    script:
        "workflow/scripts/compare_r_squared.py"


# What the report holds besides: the data's faults and origin, a referee's checks, the selected
# model, pricing and risk, and the figures.
include: "workflow/rules/data.smk"
include: "workflow/rules/referee.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/figures.smk"


rule write_report:
    """Report: write the findings, tables and figures as one page."""
    input:
        exhibit_inputs(declared(Exhibit, STUDY)),
        exhibit_files(),
        [file for file in (*model_files(), *referee_files()) if not file.startswith(STEPS)],
    output:
        page=report(f"{RESULTS}/report.html", "workflow/captions/report.rst", "Report"),
        findings=f"{RESULTS}/findings.txt",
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
        model_files(),
        referee_files(),
        exhibit_files(),
        rules.write_report.output,
        [record for role in ("series", "factors", "fx") for record in downloads(role)],


# The Monte Carlo study, which needs no data, and the smaller targets: exhibits and referee.
include: "workflow/rules/simulation.smk"
include: "workflow/rules/targets.smk"
