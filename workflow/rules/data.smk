from factorgrid.pipeline._commit import source_commit

if STUDY["demo"]:

    rule simulate_demo:
        output:
            [source["file"] for _, source in local_sources(STUDY)],
            truth=f"{RESULTS}/raw/truth.csv",
        log:
            f"{LOGS}/simulate_demo.log",
        conda:
            ENVIRONMENT
        params:
            settings=settings("seed"),
            code=code_digest("simulate_demo.py"),
        script:
            "../scripts/simulate_demo.py"


rule load_rates:
    """Load: read the exchange rates of the regions that have them."""
    input:
        source_files("fx"),
    output:
        rates=RATES,
    log:
        f"{LOGS}/load_rates.log",
    conda:
        ENVIRONMENT
    params:
        settings=source_settings("fx", "weekly_dates", own=["fx"]),
        code=code_digest("load_rates.py"),
    script:
        "../scripts/load_rates.py"


rule check_quality:
    """Check: list the data's gaps, jumps and other faults."""
    input:
        **LOADED,
        selection=rules.align_returns.output.selection,
        returns=rules.align_returns.output.returns,
    output:
        quality=f"{TABLES}/data_quality.csv",
        alarms=f"{TABLES}/data_alarms.csv",
    log:
        f"{LOGS}/check_quality.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        settings=settings("start", "end", "weekly_dates"),
        code=code_digest("check_quality.py"),
    script:
        "../scripts/check_quality.py"


rule record_provenance:
    """Report: record the inputs, the settings and the versions."""
    input:
        **LOADED,
    output:
        provenance=f"{RESULTS}/provenance.json",
        mark=[f"{TABLES}/SIMULATED.txt"] if STUDY["simulated"] else [],
    log:
        f"{LOGS}/record_provenance.log",
    conda:
        ENVIRONMENT
    params:
        settings=STUDY | {"simulation": None},
        commit=source_commit(),
        digests=rules.align_returns.params.digests,
        code=code_digest("record_provenance.py"),
    script:
        "../scripts/record_provenance.py"
