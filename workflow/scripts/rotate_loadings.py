from factorgrid.analysis.groups._rotation import varimax
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    rotated = varimax(read_table(snakemake.input.loadings).set_index("row"))
    write_table(rotated.reset_index(), snakemake.output.rotated)
    say(f"varimax on {rotated.shape[1]} row factors")
