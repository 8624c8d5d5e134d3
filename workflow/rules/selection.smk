rule select_model:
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
    priority: LONG
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=settings("model")
        | inference("block", "draws")
        | {key: STUDY["evaluation"][key] for key in ("holdout", "candidates")},
        code=code_digest("select_model.py"),
    script:
        "../scripts/select_model.py"


rule group_selected:
    input:
        fit=rules.select_model.output.fit,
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
    threads: 1
    resources:
        mem_mb=memory_for_copies,
        runtime=minutes_for_refits,
    params:
        settings=inference("block", "bootstrap") | {"method": STUDY["groups"]["method"]},
        code=code_digest("group_selected.py"),
    script:
        "../scripts/group_selected.py"


FURTHER_OMISSIONS += [rules.select_model.output.omissions, rules.group_selected.output.omissions]
