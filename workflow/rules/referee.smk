# Each dimension of the robustness runs, and whether this kind of study can vary it at all.
CAN_VARY = {
    "baseline": True,
    "calendar": len(PRICES) > 1,
    "factor_alignment": bool(FACTORS),
    "lags": True,
    "method": True,
    "currency": bool(RATES or (FACTORS and not STUDY["grid"])),
    "period": True,
}


rule estimate_errors:
    """Check: give the coefficients standard errors, and test for a latent factor."""
    input:
        fit=rules.fit_models.output.fit,
    output:
        standard_errors=f"{TABLES}/standard_errors.csv",
        latent_test=f"{TABLES}/latent_test.csv",
        omissions=f"{OMISSIONS}/estimate_errors.csv",
    log:
        f"{LOGS}/estimate_errors.log",
    priority: REFITS
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=inference("bandwidth", "draws"),
        code=code_digest("estimate_errors.py"),
    script:
        "../scripts/estimate_errors.py"


rule compare_models:
    """Compare: score the rival models and the forecasts on the hold-out."""
    input:
        panel=rules.assemble_panel.output.panel,
        selected=SELECTED,
    output:
        comparison=f"{TABLES}/comparison.csv",
        forecasts=f"{TABLES}/forecasts.csv",
        timing=f"{TABLES}/forecast_timing.csv",
        omissions=f"{OMISSIONS}/compare_models.csv",
    log:
        f"{LOGS}/compare_models.log",
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=settings("model") | evaluation("holdout"),
        code=code_digest("compare_models.py"),
    script:
        "../scripts/compare_models.py"


rule bootstrap_loadings:
    """Check: refit both models to resampled periods."""
    input:
        known=rules.fit_models.output.fit,
        pure=rules.fit_models.output.pure,
    output:
        known=f"{STEPS}/bootstrap/known_{{first}}.npz",
        pure=f"{STEPS}/bootstrap/pure_{{first}}.npz",
        omissions=f"{OMISSIONS}/bootstrap_loadings/{{first}}.csv",
    log:
        f"{LOGS}/bootstrap_loadings/{{first}}.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=draw_settings,
        code=code_digest("bootstrap_loadings.py"),
    script:
        "../scripts/bootstrap_loadings.py"


rule assess_groups:
    """Check: measure how firm the groups and the column loadings are."""
    input:
        panel=rules.standardize_panel.output.panel,
        fit=rules.fit_models.output.fit,
        pure=rules.fit_models.output.pure,
        draws=expand(rules.bootstrap_loadings.output.known, first=FIRST_DRAWS),
        pure_draws=expand(rules.bootstrap_loadings.output.pure, first=FIRST_DRAWS),
    output:
        silhouette=f"{TABLES}/silhouette.csv",
        stability=f"{TABLES}/group_stability.csv",
        bands=f"{TABLES}/column_bands.csv",
        omissions=f"{OMISSIONS}/assess_groups.csv",
    log:
        f"{LOGS}/assess_groups.log",
    priority: REFITS
    conda:
        ENVIRONMENT
    params:
        settings=STUDY["groups"] | settings("seed"),
        code=code_digest("assess_groups.py"),
    script:
        "../scripts/assess_groups.py"


rule check_robustness:
    """Check: run the study again with one choice changed at a time."""
    input:
        **LOADED,
        selection=rules.align_returns.output.selection,
        selected=SELECTED,
    output:
        results=f"{TABLES}/robustness.csv",
        loadings=f"{TABLES}/robustness_loadings.csv",
        omissions=f"{OMISSIONS}/check_robustness.csv",
    log:
        f"{LOGS}/check_robustness.log",
    priority: LONGEST
    conda:
        ENVIRONMENT
    resources:
        **FOR_REFITS,
    params:
        settings=ALIGNMENT
        | ASSEMBLY
        | settings("seed", "model")
        | {"evaluation": evaluation("holdout"), "inference": inference("draws")},
        dimensions=[name for name, possible in CAN_VARY.items() if possible],
        code=code_digest("check_robustness.py"),
    script:
        "../scripts/check_robustness.py"
