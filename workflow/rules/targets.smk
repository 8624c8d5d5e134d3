from factorgrid.pipeline._housekeeping import before_run

# The steps that have no job of their own, and the rule that does each one's work.
PART_OF = {
    "select_stocks": rules.align_returns,
    "score_models": rules.compare_r_squared,
    "roll_windows": rules.compare_r_squared,
    "flip_signs": rules.estimate_errors,
    "score_forecasts": rules.compare_models,
    "plot_data": rules.plot_model,
    "tabulate_model": rules.plot_model,
    "tabulate_checks": rules.plot_checks,
}


rule exhibits:
    """The paper's own figures and tables, without the checks and the page."""
    input:
        files_up_to("record_provenance", "check_quality", "group_stocks", "compare_r_squared"),
        exhibit_files("model"),


rule referee:
    """The tables of every check and further analysis."""
    input:
        files_up_to("record_provenance", "gather_checks"),


for step, whole in PART_OF.items():

    rule:
        name:
            step
        input:
            whole.output,


onstart:
    for line in before_run(RESULTS, rules.all.input, next(iter(STUDY_FILES), None)):
        logger.warning(line)
