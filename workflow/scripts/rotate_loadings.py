from factorgrid.analysis.rotation import varimax
from factorgrid.pipeline.job import job
from factorgrid.tables import read_table, write_table

with job(snakemake) as say:
    rotated = varimax(read_table(snakemake.input.loadings).set_index("row"))
    write_table(rotated.reset_index(), snakemake.output.rotated)
    say(f"varimax on {rotated.shape[1]} row factors")
