# Snakemake reads this file by itself. Without it a run gives the same results, but takes longer.
# The small steps, which are `run:` rules, share Snakemake's process and so its imports.
force-use-threads: true
# The other scheduler starts a solver for every choice of jobs.
scheduler: greedy
