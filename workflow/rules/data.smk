wildcard_constraints:
    region="|".join(map(re.escape, REGIONS)),
    role="series|factors|fx",


if STUDY["demo"]:

    rule simulate_demo:
        output:
            [source["file"] for _, source in local_sources(STUDY)],
            truth=f"{RESULTS}/raw/truth.csv",
        log:
            f"{LOGS}/simulate_demo.log",
        resources:
            in_process=1,
        params:
            settings=settings("seed"),
            code=code_digest("simulate_demo.py"),
        run:
            run_here("simulate_demo.py", locals())


rule download:
    input:
        before_download,
    output:
        record=f"{STEPS}/downloads/{{role}}/{{region}}.json",
    log:
        f"{LOGS}/download/{{role}}/{{region}}.log",
    conda:
        ENVIRONMENT
    params:
        settings=source_settings(),
        revisions=cache_revisions,
        code=code_digest("download.py"),
    script:
        "../scripts/download.py"


rule load_prices:
    input:
        source_inputs("series"),
    output:
        prices=f"{STEPS}/prices/{{region}}.parquet",
    log:
        f"{LOGS}/load_prices/{{region}}.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=source_settings("series", "weekly_dates", own=["sessions"]),
        code=code_digest("load_prices.py"),
    run:
        run_here("load_prices.py", locals())


rule load_factors:
    input:
        source_inputs("factors"),
    output:
        factors=f"{STEPS}/factors/{{region}}.parquet",
    log:
        f"{LOGS}/load_factors/{{region}}.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=source_settings("factors", "weekly_dates", "factor_names"),
        code=code_digest("load_factors.py"),
    run:
        run_here("load_factors.py", locals())


rule load_rates:
    input:
        source_inputs("fx"),
    output:
        rates=f"{STEPS}/fx/{{region}}.parquet",
    log:
        f"{LOGS}/load_rates/{{region}}.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=source_settings("fx", "weekly_dates", own=["fx"]),
        code=code_digest("load_rates.py"),
    run:
        run_here("load_rates.py", locals())


rule select_stocks:
    input:
        prices=PRICES,
        universe=lambda _: local_files([STUDY["universe"]]),
    output:
        selection=f"{TABLES}/selection.csv",
    log:
        f"{LOGS}/select_stocks.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=settings(
            "universe", "start", "end", "max_missing", "stocks_per_industry", "short_industry"
        )
        | settings("exclude")
        | grid_settings("shape", "sides"),
        digests=file_digests([STUDY["universe"]]),
        order=REGION_ORDER,
        code=code_digest("select_stocks.py"),
    run:
        run_here("select_stocks.py", locals())


rule align_returns:
    input:
        prices=PRICES,
        factors=FACTORS,
        rates=RATES,
        selection=rules.select_stocks.output.selection,
    output:
        returns=f"{STEPS}/aligned_returns.parquet",
        factors=f"{STEPS}/aligned_factors.parquet",
        risk_free=f"{STEPS}/aligned_risk_free.parquet",
        changes=[f"{TABLES}/changed_returns.csv"] if STUDY["extreme_returns"] else [],
    log:
        f"{LOGS}/align_returns.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=settings("start", "end", "calendar", "factor_alignment")
        | settings("excess_returns", "extreme_returns")
        | {"model": {"missing": STUDY["model"]["missing"]}},
        code=code_digest("align_returns.py"),
    run:
        run_here("align_returns.py", locals())


rule check_quality:
    input:
        prices=PRICES,
        factors=FACTORS,
        rates=RATES,
        selection=rules.select_stocks.output.selection,
        returns=rules.align_returns.output.returns,
    output:
        quality=f"{TABLES}/data_quality.csv",
        alarms=f"{TABLES}/data_alarms.csv",
    log:
        f"{LOGS}/check_quality.log",
    resources:
        in_process=1,
    params:
        settings=settings("start", "end", "weekly_dates"),
        code=code_digest("check_quality.py"),
    run:
        run_here("check_quality.py", locals())


rule assemble_panel:
    input:
        returns=rules.align_returns.output.returns,
        factors=rules.align_returns.output.factors,
        risk_free=rules.align_returns.output.risk_free,
        selection=rules.select_stocks.output.selection,
    output:
        panel=f"{STEPS}/unstandardized.nc",
    log:
        f"{LOGS}/assemble_panel.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        settings=settings("study", "simulated", "excess_returns") | grid_settings("sides"),
        code=code_digest("assemble_panel.py"),
    run:
        run_here("assemble_panel.py", locals())


rule standardize_panel:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        panel=f"{RESULTS}/panel.nc",
    log:
        f"{LOGS}/standardize_panel.log",
    priority: FIRST
    resources:
        in_process=1,
    params:
        code=code_digest("standardize_panel.py"),
    run:
        run_here("standardize_panel.py", locals())


rule record_provenance:
    input:
        prices=PRICES,
        factors=FACTORS,
        rates=RATES,
        selection=rules.select_stocks.output.selection,
    output:
        provenance=f"{RESULTS}/provenance.json",
        mark=[f"{TABLES}/SIMULATED.txt"] if STUDY["simulated"] else [],
    log:
        f"{LOGS}/record_provenance.log",
    resources:
        in_process=1,
    params:
        settings=STUDY | {"simulation": None},
        code=code_digest("record_provenance.py"),
    run:
        run_here("record_provenance.py", locals())


# The targets ask for intermediate files too. A job that fails loses its output, and with it the
# record that its settings had changed, so the older results after it would pass for current.
DATA_STEPS = [*PRICES, *FACTORS, *RATES, *rules.align_returns.output, *rules.assemble_panel.output]
