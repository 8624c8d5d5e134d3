"""What the Snakemake workflow needs from Python: its location, reruns, logs and provenance."""
