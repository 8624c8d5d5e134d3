from factorgrid.analysis.groups._grouping import group_rows, membership_table
from factorgrid.data._panel import load_panel
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import group_settings
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    panel = load_panel(snakemake.input.panel)
    rotated = read_table(snakemake.input.rotated).set_index("row")
    groups = group_rows(rotated, **group_settings(snakemake, len(rotated)))
    write_table(membership_table(groups.labels, panel), snakemake.output.groups)
    write_table(groups.centres.reset_index(), snakemake.output.centres)
    for path in snakemake.output.counts:
        write_table(groups.counts(panel["industry"].to_series()).reset_index(), path)
    say(f"groups of {', '.join(map(str, groups.centres['size']))} rows")
