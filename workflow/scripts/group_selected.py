import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.groups._assessment import COLUMNS, assess_grouping
from factorgrid.analysis.groups._stability import bootstrap_loadings, group_stability, load_draws
from factorgrid.model._model import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, fit, omissions = snakemake.params.settings, load(snakemake.input.fit), Omissions()
    method, seed, rotated = settings["method"], settings["seed"], fit.rotate()
    members = pd.DataFrame(columns=["row", "group", "stability"])
    checks = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "selected_groups"):
        groups, checks = assess_grouping(fit, method, seed)
        members = pd.concat([fit.sample.industries, groups.labels], axis=1).reset_index()
        members["stability"] = None
        with optional(omissions, "stability", "selected_groups"):
            if snakemake.input.draws:
                draws = load_draws(snakemake.input.draws)
            else:
                draws = bootstrap_loadings(fit, settings["bootstrap"], settings["block"], seed)
            members = group_stability(fit, draws, len(groups.centres), method, seed)

    write_table(rotated.rows.reset_index(), snakemake.output.rows)
    write_table(rotated.columns.reset_index(), snakemake.output.columns)
    write_table(members, snakemake.output.groups)
    write_table(checks, snakemake.output.checks)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{members['group'].nunique()} groups"))
