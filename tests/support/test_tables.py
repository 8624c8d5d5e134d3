import csv

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from factorgrid.support._csv import read_table, write_table
from factorgrid.support._files import safe_name

LABELS = st.lists(st.text("=+-@'\",. 01aNA中/{}", min_size=1, max_size=6), min_size=1, unique=True)


@given(LABELS)
@example(["=1+1", "000001", "NA", "'quoted", "-x"])
def test_labels_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path_factory, labels):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    frame = pd.DataFrame({"ticker": labels, "=SMB": -0.1 / 3})
    write_table(frame, path)
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert not any(cell[0] in "=+-@" for cell in header + [row[0] for row in rows])
    assert read_table(path).to_dict("list") == frame.to_dict("list")


@given(LABELS)
@example(["..", "a/b", "a b", "a_b", "中", "国"])
def test_file_names_are_plain_and_distinct(labels):
    names = {safe_name(label) for label in labels}
    assert len(names) == len(labels)
    assert all(
        name.isascii() and name[0].isalnum() and not set(name) & set("/ {}") for name in names
    )


def test_tickers_under_the_regions_names_stay_text(tmp_path):
    groups = pd.DataFrame({"row": ["Oil 1"], "group": [2], "HK": ["0700"]})
    write_table(groups, tmp_path / "groups.csv")
    assert read_table(tmp_path / "groups.csv").to_dict("list") == groups.to_dict("list")
