include: "simulation_settings.smk"


wildcard_constraints:
    simulation=f"{FULL}|{QUICK}",


rule simulate_cell:
    input:
        lambda wildcards: stamp_input(stamp(f"results/{wildcards.simulation}")),
    output:
        runs="results/{simulation}/steps/{method}/{cell}.csv",
    log:
        "results/{simulation}/logs/{method}/{cell}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cell_memory,
        runtime=cell_minutes,
    params:
        settings=simulation_settings,
        code=code_digest("simulate_cell.py"),
    script:
        "../scripts/simulate_cell.py"


rule summarize_simulation:
    input:
        cell_files,
    output:
        **{name: f"results/{{simulation}}/tables/{name}.csv" for name in SIMULATION_TABLES},
        runs="results/{simulation}/tables/runs.csv",
        settings="results/{simulation}/settings.json",
    log:
        "results/{simulation}/logs/summarize_simulation.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=simulation_settings,
        code=code_digest("summarize_simulation.py"),
    script:
        "../scripts/summarize_simulation.py"


rule exhibit_simulation:
    input:
        **{name: f"results/{{simulation}}/tables/{name}.csv" for name in SIMULATION_TABLES},
    output:
        **{name: f"results/{{simulation}}/tables/{name}.tex" for name in SIMULATION_TABLES},
        figures=expand(
            "results/{{simulation}}/figures/error_rates_{method}.{suffix}",
            method=SIMULATION["methods"],
            suffix=["png", "pdf"],
        ),
    log:
        "results/{simulation}/logs/exhibit_simulation.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=simulation_settings,
        code=code_digest("exhibit_simulation.py"),
    script:
        "../scripts/exhibit_simulation.py"


rule simulation:
    input:
        simulation_results(QUICK if SIMULATION["quick"] else FULL),


rule simulation_quick:
    input:
        simulation_results(QUICK),
