# Snakemake reads this file by itself. Without it a run gives the same results, but takes longer.
# The other scheduler starts a solver for every choice of jobs.
scheduler: greedy
