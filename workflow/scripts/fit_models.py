from factorgrid.analysis._estimates import column_loading_table, eigenvalue_table
from factorgrid.data._panel import load_panel
from factorgrid.model._model import MatrixFactorModel, load
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import model_settings
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    panel, output = load_panel(snakemake.input.panel), snakemake.output
    settings, listings = model_settings(snakemake), bool(panel.attrs.get("listings"))
    factors = panel["factors"] if panel.sizes["factor"] else None
    if snakemake.input.selected:
        fit = pure = load(snakemake.input.selected[0])
    else:
        fit = pure = MatrixFactorModel(panel["returns"], factors, listings=listings).fit(**settings)
    if factors is not None:
        model = MatrixFactorModel(panel["returns"].sel(row=fit.sample.rows), listings=listings)
        pure = model.fit(**settings | {"exposures": "common"})
    fit.save(output.fit)
    pure.save(output.pure)
    write_table(fit.coefficients.reset_index(), output.coefficients)
    write_table(eigenvalue_table(fit), output.eigenvalues)
    write_table(fit.row_loadings.reset_index(), output.row_loadings)
    write_table(column_loading_table(fit, pure), output.column_loadings)
    say(f"{fit.method} at ranks {fit.ranks}, R² {fit.r_squared().total:.3f} in sample")
