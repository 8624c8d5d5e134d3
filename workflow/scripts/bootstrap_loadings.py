from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.groups._stability import bootstrap_loadings
from factorgrid.model._fit import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, omissions = snakemake.params.settings, Omissions()
    numbers = range(settings["first"], settings["stop"])
    fits = {model: load(snakemake.input[model]) for model in ("known", "pure")}
    for model, fit in fits.items():
        draws = bootstrap_loadings(fit, 0)
        # Without known factors, the first model is already the pure one.
        if model == "known" or fits["known"].sample.factors.size:
            with optional(omissions, "bootstrap", "group_stability", "column_bands"):
                block, seed = settings["block"], settings["seed"]
                draws = bootstrap_loadings(fit, numbers, block, seed, restandardize=True)
        draws.save(snakemake.output[model])
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"draws {numbers.start + 1} to {numbers.stop}"))
