from factorgrid.analysis._estimates import column_loading_table, eigenvalue_table
from factorgrid.data._panel import load_panel
from factorgrid.model._model import MatrixFactorModel
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import model_settings
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    panel, output = load_panel(snakemake.input.panel), snakemake.output
    settings = model_settings(snakemake)
    fit = pure = MatrixFactorModel(panel["returns"]).fit(**settings | {"exposures": "common"})
    if panel.sizes["factor"]:
        fit = MatrixFactorModel(panel["returns"], panel["factors"]).fit(**settings)
    fit.save(output.fit)
    pure.save(output.pure)
    write_table(fit.coefficients.reset_index(), output.coefficients)
    write_table(eigenvalue_table(fit), output.eigenvalues)
    write_table(fit.row_loadings.reset_index(), output.row_loadings)
    write_table(column_loading_table(fit, pure), output.column_loadings)
    say(f"{fit.method} at ranks {fit.ranks}, R² {fit.r_squared().total:.3f} in sample")
