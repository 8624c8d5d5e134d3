from factorgrid.data._panel import load_panel, save_panel, standardize_panel
from factorgrid.pipeline._job import job

with job(snakemake) as say:
    save_panel(standardize_panel(load_panel(snakemake.input.panel)), snakemake.output.panel)
    say("every series has mean 0 and s.d. 1")
