from factorgrid.pipeline._step_job import run_step
from factorgrid.pipeline._steps.plan import STEPS

run_step(snakemake, STEPS[snakemake.params.step])
