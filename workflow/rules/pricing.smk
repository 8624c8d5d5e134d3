if STUDY["factor_names"]:

    rule estimate_alphas:
        input:
            prices=PRICES,
            factors=FACTORS,
            rates=RATES,
            selection=rules.select_stocks.output.selection,
        output:
            alphas=f"{TABLES}/alphas.csv",
            tests=f"{TABLES}/alpha_tests.csv",
            omissions=f"{OMISSIONS}/estimate_alphas.csv",
        log:
            f"{LOGS}/estimate_alphas.log",
        threads: 1
        resources:
            in_process=1,
            mem_mb=memory_for_copies,
        params:
            settings=rules.align_returns.params.settings
            | rules.assemble_panel.params.settings
            | settings("seed")
            | {"inference": inference("bandwidth", "draws")},
            code=code_digest("estimate_alphas.py"),
        run:
            run_here("estimate_alphas.py", locals())

    FURTHER_OMISSIONS.append(rules.estimate_alphas.output.omissions)
