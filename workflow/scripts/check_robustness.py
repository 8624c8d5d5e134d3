import warnings

from factorgrid.analysis._omissions import Omissions
from factorgrid.analysis.validation._robustness import check_robustness
from factorgrid.data._sources import Inputs, load_universe
from factorgrid.errors import ConvergenceWarning, DataWarning
from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import model_settings
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    # The study's own rules have warned of its data, and the table marks a run that did not settle.
    warnings.simplefilter("ignore", DataWarning)
    warnings.simplefilter("ignore", ConvergenceWarning)
    study = snakemake.params.settings | {"model": model_settings(snakemake)}
    files, omissions = snakemake.input, Omissions()
    prices, factors, rates = map(read_regions, (files.prices, files.factors, files.rates))
    inputs = Inputs(load_universe(study["universe"], list(prices)), prices, factors, rates)
    runs = check_robustness(study, snakemake.params.dimensions, inputs, omissions)
    write_table(runs.results, snakemake.output.results)
    write_table(runs.loadings, snakemake.output.loadings)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark("; ".join(runs.results["variant"]) or "no run"))
