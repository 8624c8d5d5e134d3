# factorgrid run STUDY --profile slurm
# Name your site's account and partition with
#   --default-resources slurm_account=... slurm_partition=... mem_mb=4000 runtime=30
executor: slurm
jobs: 100
# A cancelled, pre-empted or timed-out job is submitted again; finished jobs are kept.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
default-resources:
  mem_mb: 4000
  runtime: 30
