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
    priority: FIRST
    threads: 1
    resources:
        in_process=1,
    params:
        settings=STUDY["model"],
        code=code_digest("fit_models.py"),
    run:
        run_here("fit_models.py", locals())


rule rotate_loadings:
    input:
        loadings=rules.fit_models.output.row_loadings,
        columns=rules.fit_models.output.column_loadings,
    output:
        rotated=f"{TABLES}/rotated_loadings.csv",
        columns=f"{TABLES}/rotated_column_loadings.csv",
    log:
        f"{LOGS}/rotate_loadings.log",
    resources:
        in_process=1,
    params:
        code=code_digest("rotate_loadings.py"),
    run:
        run_here("rotate_loadings.py", locals())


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
    resources:
        in_process=1,
    params:
        settings=STUDY["groups"] | settings("seed"),
        code=code_digest("group_stocks.py"),
    run:
        run_here("group_stocks.py", locals())


rule score_models:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        scores=f"{STEPS}/r_squared_fixed.csv",
    log:
        f"{LOGS}/score_models.log",
    resources:
        in_process=1,
    params:
        settings={
            "model": STUDY["model"] | {"ranks": None, "max_ranks": None},
            "ranks": STUDY["evaluation"]["ranks"],
            "holdout": STUDY["evaluation"]["holdout"],
        },
        code=code_digest("score_models.py"),
    run:
        run_here("score_models.py", locals())


rule compare_r_squared:
    input:
        rules.score_models.output.scores,
        f"{STEPS}/r_squared_rolling.csv",
    output:
        r_squared=f"{TABLES}/r_squared.csv",
    log:
        f"{LOGS}/compare_r_squared.log",
    resources:
        in_process=1,
    params:
        code=code_digest("compare_r_squared.py"),
    run:
        run_here("compare_r_squared.py", locals())


MODEL_STEPS = [*DATA_STEPS, *rules.compare_r_squared.input]
MODEL_TABLES = [
    *rules.fit_models.output,
    *rules.rotate_loadings.output,
    *rules.group_stocks.output,
    *rules.compare_r_squared.output,
]
