"""The rules up to the panel, for grids and for faulty data."""

import pytest
from runs import run
from small_study import DAYS, tables, write_grid

import factorgrid as fg
from factorgrid.pipeline._results import Results
from factorgrid.report import _alarms
from factorgrid.support._csv import read_table


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
def test_the_rules_give_the_librarys_panel_and_list_alarms_and_changes(tmp_path):
    returns = tables()[0]["West"].pct_change()[1:]
    returns.loc[DAYS[30], "W1"] = 3
    returns.loc[DAYS[60:70], "W2"] = 0.002
    study = write_grid(tmp_path, returns, excess_returns=True, extreme_returns={"above": 0.5})
    folder = tmp_path / "results/small"
    run(tmp_path, "results/small/panel.nc", "results/small/tables/data_alarms.csv", study=study)
    assert fg.load_panel(folder / "panel.nc").equals(fg.build_panel(fg.load_study(study)))

    changed = read_table(folder / "tables/changed_returns.csv")
    assert changed.to_numpy().tolist() == [["", "W1", "2021-02-15", pytest.approx(3), 0.5]]
    results = Results.in_folder(folder)
    finding = _alarms.data_alarms(results)
    assert finding.verdict == "Some values seem to be padding, not trades."
    assert "W2 (9 times)" in finding.evidence
    assert _alarms.changes(results).frame["Used (%)"].tolist() == [50]
