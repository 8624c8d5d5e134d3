from factorgrid.analysis.groups._rotation import varimax
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    rotated = varimax(read_table(snakemake.input.loadings).set_index("row"))
    write_table(rotated.reset_index(), snakemake.output.rotated)
    both = read_table(snakemake.input.columns)
    # The study's own model comes first. It is blank where the pure model has more factors.
    own = both[both["model"] == both["model"][0]].drop(columns="model").dropna(axis=1)
    columns = varimax(own.set_index("column"))
    write_table(columns.reset_index(), snakemake.output.columns)
    say(f"varimax on {rotated.shape[1]} row and {columns.shape[1]} column factors")
