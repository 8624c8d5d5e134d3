"""Folders of one file a stock, as downloads leave them."""

import pytest

import factorgrid as fg

HEADER = ["date", "open", "high", "low", "close"]
ROWS = "2024-01-15,10,12,9,11\n2024-01-16,11,13,10,12.5\n"


def test_files_without_data_are_skipped_and_all_named_in_one_warning(tmp_path):
    (tmp_path / "GOOD.csv").write_text(",".join(HEADER) + "\n" + ROWS)
    (tmp_path / "BLANK.csv").write_text("")
    for number in range(20):
        (tmp_path / f"GONE{number}.csv").write_text(",".join(HEADER) + "\n")
    with pytest.warns(fg.DataWarning, match="skipped 21 file") as caught:
        assert fg.read_prices(tmp_path).to_dict("list") == {"GOOD": [11, 12.5]}
    (warning,) = caught
    assert all(f"'GONE{number}'" in str(warning.message) for number in range(20))
    (tmp_path / "GOOD.csv").unlink()
    with pytest.raises(fg.InputError, match="is empty"):
        fg.read_prices(tmp_path)


def test_files_without_a_header_need_the_setting_and_keep_their_line_numbers(tmp_path):
    (tmp_path / "A.csv").write_text(ROWS)
    (tmp_path / "B.csv").write_text("Date,Close\n2024-01-15,5\n2024-01-16,6\n")
    with pytest.raises(fg.InputError, match="setting `header`"):
        fg.read_prices(tmp_path)
    assert fg.read_prices(tmp_path, header=HEADER).to_dict("list") == {"A": [11, 12.5], "B": [5, 6]}
    with pytest.raises(fg.InputError, match=r"A\.csv, line 1"):
        fg.read_prices(tmp_path, header=HEADER[:3])
    (tmp_path / "A.csv").write_text(ROWS.replace("12.5", "twelve"))
    with pytest.raises(fg.InputError, match=r"A\.csv, line 2"):
        fg.read_prices(tmp_path, header=HEADER)
