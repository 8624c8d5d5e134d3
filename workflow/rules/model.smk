rule fit_models:
    input:
        panel=rules.standardize_panel.output.panel,
    output:
        fit=f"{RESULTS}/fit.nc",
        pure=f"{RESULTS}/fit_pure.nc",
        coefficients=f"{TABLES}/coefficients.csv",
        eigenvalues=f"{TABLES}/eigenvalues.csv",
        row_loadings=f"{TABLES}/row_loadings.csv",
        column_loadings=f"{TABLES}/column_loadings.csv",
    log:
        f"{LOGS}/fit_models.log",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        settings=STUDY["model"],
        code=code_digest("fit_models.py"),
    script:
        "../scripts/fit_models.py"


rule rotate_loadings:
    input:
        loadings=rules.fit_models.output.row_loadings,
        columns=rules.fit_models.output.column_loadings,
    output:
        rotated=f"{TABLES}/rotated_loadings.csv",
        columns=f"{TABLES}/rotated_column_loadings.csv",
    log:
        f"{LOGS}/rotate_loadings.log",
    conda:
        ENVIRONMENT
    params:
        code=code_digest("rotate_loadings.py"),
    script:
        "../scripts/rotate_loadings.py"


rule group_stocks:
    input:
        panel=rules.standardize_panel.output.panel,
        rotated=rules.rotate_loadings.output.rotated,
    output:
        groups=f"{TABLES}/groups.csv",
        centres=f"{TABLES}/group_centres.csv",
        counts=[f"{TABLES}/group_counts.csv"] if STUDY["universe"] else [],
    log:
        f"{LOGS}/group_stocks.log",
    conda:
        ENVIRONMENT
    params:
        settings=STUDY["groups"] | settings("seed"),
        code=code_digest("group_stocks.py"),
    script:
        "../scripts/group_stocks.py"


rule score_models:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        scores=f"{STEPS}/r_squared_fixed.csv",
    log:
        f"{LOGS}/score_models.log",
    conda:
        ENVIRONMENT
    params:
        settings={
            "model": STUDY["model"] | {"ranks": None, "max_ranks": None},
            "ranks": STUDY["evaluation"]["ranks"],
            "holdout": STUDY["evaluation"]["holdout"],
        },
        code=code_digest("score_models.py"),
    script:
        "../scripts/score_models.py"


rule compare_r_squared:
    input:
        rules.score_models.output.scores,
        f"{STEPS}/r_squared_rolling.csv",
    output:
        r_squared=f"{TABLES}/r_squared.csv",
    log:
        f"{LOGS}/compare_r_squared.log",
    conda:
        ENVIRONMENT
    params:
        code=code_digest("compare_r_squared.py"),
    script:
        "../scripts/compare_r_squared.py"


MODEL_TABLES = [
    *rules.fit_models.output,
    *rules.rotate_loadings.output,
    *rules.group_stocks.output,
    *rules.compare_r_squared.output,
]
