"""The steps of a study, which Snakemake runs as jobs and `Study` runs in memory."""
