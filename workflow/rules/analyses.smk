rule select_model:
    """Analyse: let validation choose a model, and score it on the hold-out."""
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        fit=f"{RESULTS}/fit_selected.nc",
        scores=f"{TABLES}/rank_scores.csv",
        contest=f"{TABLES}/selected_comparison.csv",
        placebo=f"{TABLES}/placebo.csv",
        exposures=f"{TABLES}/exposure_test.csv",
        omissions=f"{OMISSIONS}/select_model.csv",
    log:
        f"{LOGS}/select_model.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=settings("model", "select", "fixed")
        | inference("block", "draws")
        | evaluation("holdout", "candidates"),
        code=code_digest("select_model.py"),
    script:
        "../scripts/select_model.py"


rule group_selected:
    """Analyse: group the selected model's rows, and test how firm the groups are."""
    input:
        fit=rules.select_model.output.fit,
        # If it is the study's own model, it has been resampled already.
        draws=rules.assess_groups.input.draws if SELECTED else [],
    output:
        rows=f"{TABLES}/selected_row_loadings.csv",
        columns=f"{TABLES}/selected_column_loadings.csv",
        groups=f"{TABLES}/selected_groups.csv",
        checks=f"{TABLES}/selected_group_checks.csv",
        omissions=f"{OMISSIONS}/group_selected.csv",
    log:
        f"{LOGS}/group_selected.log",
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=inference("block", "bootstrap") | {"method": STUDY["groups"]["method"]},
        code=code_digest("group_selected.py"),
    script:
        "../scripts/group_selected.py"


rule estimate_alphas:
    """Analyse: estimate ordinary betas, alphas and risk premia."""
    input:
        **LOADED,
        selection=rules.align_returns.output.selection,
        panel=rules.standardize_panel.output.panel,
    output:
        betas=f"{TABLES}/betas.csv",
        alphas=f"{TABLES}/alphas.csv",
        tests=f"{TABLES}/alpha_tests.csv",
        premia=f"{TABLES}/premia.csv",
        omissions=f"{OMISSIONS}/estimate_alphas.csv",
    log:
        f"{LOGS}/estimate_alphas.log",
    priority: REFITS
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=ALIGNMENT
        | ASSEMBLY
        | settings("seed")
        | {"inference": inference("bandwidth", "draws")},
        code=code_digest("estimate_alphas.py"),
    script:
        "../scripts/estimate_alphas.py"


rule backtest_risk:
    """Analyse: hold each covariance's minimum-variance portfolio."""
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        backtest=f"{TABLES}/backtest.csv",
        omissions=f"{OMISSIONS}/backtest_risk.csv",
    log:
        f"{LOGS}/backtest_risk.log",
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        missing=STUDY["model"]["missing"],
        settings=STUDY["evaluation"]["backtest"] | inference("block"),
        code=code_digest("backtest_risk.py"),
    script:
        "../scripts/backtest_risk.py"


# A grid of values has no alphas and no portfolios.
OF_RETURNS = not STUDY["grid"] or STUDY["grid"]["kind"] != "values"
CHECKS = [
    rules.estimate_errors,
    rules.compare_r_squared,
    rules.compare_models,
    rules.assess_groups,
    rules.check_robustness,
    rules.select_model,
    rules.group_selected,
    *([rules.estimate_alphas] if STUDY["factor_names"] else []),
    *([rules.backtest_risk] if OF_RETURNS else []),
]


rule gather_checks:
    """Report: list the parts that were left out, and why."""
    input:
        [check.output.omissions for check in CHECKS],
        expand(rules.bootstrap_loadings.output.omissions, first=FIRST_DRAWS),
    output:
        omissions=f"{TABLES}/omissions.csv",
    log:
        f"{LOGS}/gather_checks.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        code=code_digest("gather_checks.py"),
    script:
        "../scripts/gather_checks.py"
