"""The tables of alphas for a made-up panel, as the exhibits read them."""

import factorgrid as fg
from factorgrid.analysis.pricing._study import ALPHA_TABLE, TEST_TABLE


def alpha_tables(panel):
    if not panel.sizes.get("factor"):
        return {}
    found = fg.MatrixFactorModel(panel).test_alphas(draws=19)
    alphas = found.table.reset_index().assign(
        ticker=panel["ticker"].to_numpy().ravel(), annual_alpha=lambda table: 250 * table["alpha"]
    )
    tests = found.joint.reset_index().assign(
        scope="column", periods_a_year=250, excess_returns=0, local_currency=1, survivors=1
    )
    return {"alphas": alphas[ALPHA_TABLE], "alpha_tests": tests[TEST_TABLE]}
