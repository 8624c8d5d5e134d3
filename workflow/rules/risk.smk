rule backtest_risk:
    input:
        panel=rules.assemble_panel.output.panel,
    output:
        backtest=f"{TABLES}/backtest.csv",
        omissions=f"{OMISSIONS}/backtest_risk.csv",
    log:
        f"{LOGS}/backtest_risk.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=settings("model")
        | {"backtest": STUDY["evaluation"]["backtest"] | inference("block")},
        code=code_digest("backtest_risk.py"),
    script:
        "../scripts/backtest_risk.py"


FURTHER_OMISSIONS.append(rules.backtest_risk.output.omissions)
