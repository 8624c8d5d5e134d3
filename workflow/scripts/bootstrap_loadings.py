from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.groups._stability import bootstrap_loadings, bootstrap_pair
from factorgrid.model._model import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, omissions = snakemake.params.settings, Omissions()
    numbers = range(settings["first"], settings["stop"])
    known, pure = load(snakemake.input.known), load(snakemake.input.pure)
    draws = [bootstrap_loadings(known, 0), bootstrap_loadings(pure, 0)]
    with optional(omissions, "bootstrap", "group_stability", "column_bands"):
        which = numbers, settings["block"], settings["seed"]
        if len(known.sample.columns) == 1:  # the pure model's draws serve only to compare columns
            draws[0] = bootstrap_loadings(known, *which, restandardize=True)
        elif known.ranks == pure.ranks:
            draws = bootstrap_pair(known, *which)
        else:
            draws = [bootstrap_loadings(fit, *which, restandardize=True) for fit in (known, pure)]
    draws[0].save(snakemake.output.known)
    draws[1].save(snakemake.output.pure)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"draws {numbers.start + 1} to {numbers.stop}"))
