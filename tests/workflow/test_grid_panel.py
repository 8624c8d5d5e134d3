"""The steps up to the panel, for grids and for faulty data."""

import pytest
from small_study import DAYS, tables, write_grid

import factorgrid as fg
from factorgrid.report import _alarms


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
def test_the_steps_give_the_librarys_panel_and_list_alarms_and_changes(tmp_path):
    returns = tables()[0]["West"].pct_change()[1:]
    returns.loc[DAYS[30], "W1"] = 3
    returns.loc[DAYS[60:70], "W2"] = 0.002
    study = write_grid(tmp_path, returns, excess_returns=True, extreme_returns={"above": 0.5})
    results = fg.Study(study)._results
    assert results.panel.equals(fg.build_panel(fg.load_study(study)))

    changed = results.table("changed_returns")
    assert changed.to_numpy().tolist() == [
        ["", "W1", "2021-02-15", pytest.approx(3), 0.5, "extreme"]
    ]
    finding = _alarms.data_alarms(results)
    assert finding.verdict == "Some values seem to be padding, not trades."
    assert "W2 (9 times)" in finding.evidence
    assert _alarms.changes(results).frame["Used (%)"].tolist() == [50]
