if STUDY["demo"]:

    rule simulate_demo:
        input:
            stamp_input(),
        output:
            [source["file"] for _, source in local_sources(STUDY)],
            truth=f"{RESULTS}/raw/truth.csv",
        log:
            f"{LOGS}/simulate_demo.log",
        conda:
            ENVIRONMENT
        params:
            settings={"seed": STUDY["seed"]},
            code=code_digest("simulate_demo.py"),
        script:
            "../scripts/simulate_demo.py"
