IN_THE_SNAKEFILE = {
    *("download", "load_prices", "load_factors", "load_rates"),
    *("align_returns", "assemble_panel", "standardize_panel"),
    *("fit_models", "rotate_loadings", "group_stocks", "compare_r_squared"),
}

# Every other step gets its rule here.
for step in STEPS.values():
    if step.name not in IN_THE_SNAKEFILE:

        rule:
            """A check or a further analysis, which its step in the library describes."""
            name:
                step.name
            input:
                user_files(step.name),
                **inputs(step.name),
            output:
                **outputs(step.name),
            log:
                log_file(step.name),
            priority: step.priority
            conda:
                ENVIRONMENT
            resources:
                **FOR_REFITS,
            params:
                **parameters(step.name),
            script:
                "../scripts/run_step.py"
