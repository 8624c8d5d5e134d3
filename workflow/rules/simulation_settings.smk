from factorgrid.simulation._cells import QUICK_RUNS, study_cells

SIMULATION = STUDY["simulation"]
FULL, QUICK = "simulation", "simulation-quick"
CELLS = {FULL: study_cells(), QUICK: study_cells(quick=True)}
RUNS = {FULL: SIMULATION["runs"], QUICK: min(SIMULATION["runs"], QUICK_RUNS)}
SIMULATION_TABLES = ["coefficient_error", "loading_distance", "rank_frequency", "signal_error"]


def simulation_settings(wildcards):
    return {
        "runs": RUNS[wildcards.simulation],
        "seed": STUDY["seed"],
        "factors": SIMULATION["factors"],
        "fixed_loadings": SIMULATION["fixed_loadings"],
    }


def cell_memory(wildcards):
    return CELLS[FULL][wildcards.cell].megabytes


def cell_minutes(wildcards):
    return CELLS[FULL][wildcards.cell].minutes(RUNS[wildcards.simulation])


def cell_files(wildcards):
    return expand(
        rules.simulate_cell.output.runs,
        simulation=wildcards.simulation,
        method=SIMULATION["methods"],
        cell=CELLS[wildcards.simulation],
    )


def simulation_results(simulation):
    outputs = [*rules.summarize_simulation.output, *rules.exhibit_simulation.output]
    return expand(outputs, simulation=simulation)
