rule estimate_errors:
    input:
        fit=rules.fit_models.output.fit,
    output:
        standard_errors=f"{TABLES}/standard_errors.csv",
        omissions=f"{OMISSIONS}/estimate_errors.csv",
    log:
        f"{LOGS}/estimate_errors.log",
    resources:
        in_process=1,
    params:
        settings={"bandwidth": STUDY["inference"]["bandwidth"]},
        code=code_digest("estimate_errors.py"),
    run:
        run_here("estimate_errors.py", locals())


rule flip_signs:
    input:
        fit=rules.fit_models.output.fit,
    output:
        latent_test=f"{TABLES}/latent_test.csv",
        omissions=f"{OMISSIONS}/flip_signs.csv",
    log:
        f"{LOGS}/flip_signs.log",
    threads: 1
    resources:
        in_process=1,
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=inference("draws"),
        code=code_digest("flip_signs.py"),
    run:
        run_here("flip_signs.py", locals())


rule roll_windows:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        scores=f"{STEPS}/r_squared_rolling.csv",
        gain=f"{TABLES}/r_squared_gain.csv",
        splits=f"{TABLES}/r_squared_splits.csv",
        windows=f"{TABLES}/r_squared_windows.csv",
        omissions=f"{OMISSIONS}/roll_windows.csv",
    log:
        f"{LOGS}/roll_windows.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings={
            "model": STUDY["model"],
            "ranks": STUDY["evaluation"]["ranks"],
            "rolling": STUDY["evaluation"]["rolling"],
            # These draws refit nothing, so there is no reason to be sparing.
            "bootstrap": inference("block") | {"draws": max(STUDY["inference"]["bootstrap"], 999)},
        },
        code=code_digest("roll_windows.py"),
    script:
        "../scripts/roll_windows.py"


rule compare_models:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        comparison=f"{TABLES}/comparison.csv",
        omissions=f"{OMISSIONS}/compare_models.csv",
    log:
        f"{LOGS}/compare_models.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=settings("model") | {"holdout": STUDY["evaluation"]["holdout"]},
        code=code_digest("compare_models.py"),
    script:
        "../scripts/compare_models.py"


rule score_forecasts:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        forecasts=f"{TABLES}/forecasts.csv",
        timing=f"{TABLES}/forecast_timing.csv",
        omissions=f"{OMISSIONS}/score_forecasts.csv",
    log:
        f"{LOGS}/score_forecasts.log",
    threads: 1
    resources:
        in_process=1,
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=settings("model") | {"holdout": STUDY["evaluation"]["holdout"]},
        code=code_digest("score_forecasts.py"),
    run:
        run_here("score_forecasts.py", locals())


rule bootstrap_loadings:
    input:
        known=rules.fit_models.output.fit,
        pure=rules.fit_models.output.pure,
    output:
        known=f"{STEPS}/bootstrap/known_{{first}}.npz",
        pure=f"{STEPS}/bootstrap/pure_{{first}}.npz",
        omissions=f"{OMISSIONS}/bootstrap_loadings/{{first}}.csv",
    log:
        f"{LOGS}/bootstrap_loadings/{{first}}.log",
    priority: LONG
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=draw_settings,
        code=code_digest("bootstrap_loadings.py"),
    script:
        "../scripts/bootstrap_loadings.py"


rule assess_groups:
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
    resources:
        in_process=1,
    params:
        settings=STUDY["groups"] | settings("seed"),
        code=code_digest("assess_groups.py"),
    run:
        run_here("assess_groups.py", locals())


rule check_robustness:
    input:
        prices=PRICES,
        factors=FACTORS,
        rates=RATES,
        selection=rules.select_stocks.output.selection,
    output:
        results=f"{STEPS}/robustness/results_{{runs}}.csv",
        loadings=f"{STEPS}/robustness/loadings_{{runs}}.csv",
        omissions=f"{OMISSIONS}/check_robustness/{{runs}}.csv",
    log:
        f"{LOGS}/check_robustness/{{runs}}.log",
    priority: LONG
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=rules.select_stocks.params.settings
        | rules.align_returns.params.settings
        | settings("study", "simulated", "seed", "model")
        | {
            "evaluation": {"holdout": STUDY["evaluation"]["holdout"]},
            "inference": {"draws": STUDY["inference"]["draws"]},
        },
        dimensions=lambda wildcards: ROBUSTNESS_JOBS[wildcards.runs],
        code=code_digest("check_robustness.py"),
    script:
        "../scripts/check_robustness.py"


rule gather_checks:
    input:
        results=expand(rules.check_robustness.output.results, runs=ROBUSTNESS_JOBS),
        loadings=expand(rules.check_robustness.output.loadings, runs=ROBUSTNESS_JOBS),
        omissions=[
            rules.estimate_errors.output.omissions,
            rules.flip_signs.output.omissions,
            rules.roll_windows.output.omissions,
            rules.compare_models.output.omissions,
            rules.score_forecasts.output.omissions,
            *expand(rules.bootstrap_loadings.output.omissions, first=FIRST_DRAWS),
            rules.assess_groups.output.omissions,
            *expand(rules.check_robustness.output.omissions, runs=ROBUSTNESS_JOBS),
            *FURTHER_OMISSIONS,
        ],
    output:
        results=f"{TABLES}/robustness.csv",
        loadings=f"{TABLES}/robustness_loadings.csv",
        omissions=f"{TABLES}/omissions.csv",
    log:
        f"{LOGS}/gather_checks.log",
    resources:
        in_process=1,
    params:
        dimensions=DIMENSIONS,
        code=code_digest("gather_checks.py"),
    run:
        run_here("gather_checks.py", locals())


REFEREE_STEPS = [*DATA_STEPS, *rules.gather_checks.input]
REFEREE_TABLES = [
    path
    for step in (
        rules.estimate_errors,
        rules.flip_signs,
        rules.roll_windows,
        rules.compare_models,
        rules.score_forecasts,
        rules.assess_groups,
        rules.gather_checks,
    )
    for path in step.output
    if path.startswith(TABLES)
]


rule referee:
    input:
        REFEREE_STEPS,
        REFEREE_TABLES,
        rules.record_provenance.output,
