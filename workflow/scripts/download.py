# It has a script of its own, so that the one job that needs the network can be told by its name.
from factorgrid.pipeline._step_job import run_step
from factorgrid.pipeline._steps.sources import download

run_step(snakemake, download)
