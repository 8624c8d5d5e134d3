"""Workbooks, Parquet, archives, folders and the size limit."""

import datetime as dt
import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest
from reader_samples import DAYS, NAN, assert_same, frame, prices, workbook, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

PRICES = prices()
LONG = PRICES.stack().rename_axis(["date", "ticker"]).rename("close").reset_index()


def archive(folder, members):
    with zipfile.ZipFile(folder / "data.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return folder / "data.zip"


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_compressed(tmp_path, suffix):
    PRICES.to_csv(tmp_path / f"p.csv.{suffix}")
    assert_same(read_prices(tmp_path / f"p.csv.{suffix}"), PRICES)


@pytest.mark.parametrize(
    "table",
    [
        PRICES,
        PRICES.rename_axis(None).tz_localize("Asia/Tokyo"),
        PRICES.to_period("D"),
        pd.concat({"Open": PRICES + 1, "Close": PRICES}, axis=1),
        LONG,
        LONG.set_index(["ticker", "date"]),
        LONG.assign(date=LONG["date"].dt.date, ticker=LONG["ticker"].astype("category")),
        LONG.assign(date=LONG["date"].dt.strftime("%Y%m%d").astype(int)).dropna(),
    ],
    ids=["wide", "zoned", "periods", "two levels", "long", "indexed", "typed", "integers"],
)
def test_parquet(tmp_path, table):
    table.to_parquet(tmp_path / "p.parquet")
    assert_same(read_prices(tmp_path / "p.parquet"), PRICES)


def test_parquet_keeps_every_bit(tmp_path):
    for table in (PRICES / 3, (PRICES / 3).astype("float32")):
        table.to_parquet(tmp_path / "p.parquet")
        assert_same(read_prices(tmp_path / "p.parquet"), table.astype(float))


def test_format_is_told_by_content_not_by_name(tmp_path):
    PRICES.to_excel(tmp_path / "p.xlsx")
    assert_same(read_prices((tmp_path / "p.xlsx").rename(tmp_path / "p.csv")), PRICES)
    assert_same(read_prices(write(tmp_path, PRICES.to_csv(sep="\t"), "p.xls")), PRICES)


def test_workbook_with_merged_headings(tmp_path):
    pd.concat({"Open": PRICES + 1, "Close": PRICES}, axis=1).to_excel(tmp_path / "p.xlsx")
    assert_same(read_prices(tmp_path / "p.xlsx"), PRICES)


def test_workbook_mixing_numbers_with_text_and_showing_leading_zeros(tmp_path):
    days = [dt.date.fromisoformat(day) for day in DAYS]
    path = workbook(
        tmp_path, {"a": [["date", 700], *zip(days, [1.234, "1,5", "#N/A"], strict=True)]}
    )
    book = openpyxl.load_workbook(path)
    book["a"]["B1"].number_format = "0000"
    book.save(path)
    assert_same(read_prices(path), frame({"0700": [1.234, 1.5, NAN]}))


def test_sheets(tmp_path):
    sheets = {"Notes": [["Exported", "2024-01-31"]], "HK": [["date", "A"], [DAYS[0], 1]]}
    assert list(read_prices(workbook(tmp_path, sheets))) == ["A"]
    path = workbook(tmp_path, {**sheets, "US": [["date", "B"], [DAYS[0], "x1"], [DAYS[1], 1]]})
    with pytest.raises(InputError, match="Set `sheet` to one of 'HK', 'US'"):
        read_prices(path)
    assert list(read_prices(path, sheet="hk")) == list(read_prices(path, sheet=2)) == ["A"]
    with pytest.raises(InputError, match="sheet 'US', row 2, column 2"):
        read_prices(path, sheet="US")


def test_folder_and_zip_of_one_file_per_stock(tmp_path):
    files = {f"{name}.CSV": PRICES[name].dropna().rename("Close").to_csv() for name in PRICES}
    files |= {"README.txt": "notes", "._0700.csv": "junk", "x[DES][csv].txt": "?", "a.pdf": "%PDF"}
    for name, text in files.items():
        write(tmp_path / "folder", text, name)
    expected = PRICES.sort_index(axis=1)
    assert_same(read_prices(tmp_path / "folder"), expected)
    path = archive(tmp_path, {f"daily/{name}": text for name, text in files.items()})
    assert_same(read_prices(path), expected)
    assert_same(read_prices(path, member="0700.csv"), PRICES[["0700"]].dropna())
    with pytest.raises(InputError, match=r"`member`.*daily/0700.CSV"):
        read_prices(path, member="absent.csv")


def test_files_of_a_folder_may_overlap_only_if_they_agree(tmp_path):
    write(tmp_path, PRICES[:20].to_csv(), "1.csv")
    write(tmp_path, PRICES[10:].to_csv(), "2.csv")
    assert_same(read_prices(tmp_path), PRICES)
    write(tmp_path, (PRICES[10:] * 2).to_csv(), "2.csv")
    with pytest.raises(InputError, match=r"2023-01-16: .*1\.csv and .*2\.csv.*`duplicates`"):
        read_prices(tmp_path)
    expected = pd.concat([PRICES[:10], PRICES[10:] * 2])
    assert_same(read_prices(tmp_path, duplicates="last"), expected)


def test_a_short_file_takes_the_day_order_of_its_folder(tmp_path):
    write(tmp_path, "Date,Close\n12/01/2023,1\n", "A.csv")
    write(tmp_path, "Date,Close\n13/01/2023,2\n", "B.csv")
    assert_same(read_prices(tmp_path), frame({"A": [1, NAN], "B": [NAN, 2]}, DAYS[:2]))


def test_units_are_judged_over_the_whole_folder(tmp_path):
    for name, value in {"A": 1.0, "B": -2.0, "C": 0.045}.items():
        write(tmp_path, f"date,return\n2023-01-12,{value}\n", f"{name}.csv")
    assert read_returns(tmp_path).iloc[0].tolist() == [0.01, -0.02, 0.045 / 100]


def test_factor_files_of_one_folder_keep_their_own_units(tmp_path):
    write(tmp_path, "date,Mkt-RF,SMB,HML\n2023-01-12,1,-0.5,0.5\n", "a.csv")
    write(tmp_path, "date,umd\n2023-01-12,0.004\n", "b.csv")
    with pytest.warns(UserWarning, match="'umd' differ"):
        read_factors(tmp_path)


def test_daily_and_monthly_files_are_not_joined(tmp_path):
    members = {"d.csv": "date,A\n2023-01-12,1\n2023-01-13,1\n2023-01-16,1\n"}
    members["m.csv"] = "date,A\n202301,2\n202302,2\n202303,2\n"
    with pytest.raises(InputError, match=r"d\.csv.*m\.csv.*`member`"):
        read_prices(archive(tmp_path, members))


def test_size_limit(tmp_path):
    text = PRICES.to_csv() + "\n" * 200_000
    PRICES.to_excel(tmp_path / "p.xlsx")
    packed = [archive(tmp_path, {"p.csv": text}), write(tmp_path, gzip.compress(text.encode()))]
    assert all(path.stat().st_size < 10_000 for path in [*packed, tmp_path / "p.xlsx"])
    for path in [*packed, tmp_path / "p.xlsx", write(tmp_path, text, "plain.csv")]:
        with pytest.raises(InputError, match=r"over the limit of 10 kB.*`size_limit`"):
            read_prices(path, size_limit="10 kB")
        assert_same(read_prices(path, size_limit=1_000_000), PRICES)


def test_a_gzip_far_past_the_default_limit_is_refused_before_it_is_unpacked(tmp_path):
    path = write(tmp_path, gzip.compress(b"0" * 10_000_000) * 1000)
    with pytest.raises(InputError, match="over the limit of 4 GB"):
        read_prices(path)


def test_the_limit_covers_a_sparse_long_file_once_it_is_wide(tmp_path):
    days = pd.date_range("2020-01-01", periods=300)
    text = "date,ticker,close\n" + "".join(f"{d:%Y-%m-%d},S{d:%j},1\n" for d in days)
    with pytest.raises(InputError, match="as dates × names"):
        read_prices(write(tmp_path, text), size_limit="100 kB")


@pytest.mark.parametrize("name", ["p.csv.gz", "p.zip", "p.xlsx", "p.parquet"])
def test_cut_off_containers(tmp_path, name):
    path = tmp_path / name
    {".xlsx": PRICES.to_excel, ".parquet": PRICES.to_parquet}.get(path.suffix, PRICES.to_csv)(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=f"{name} cannot be"):
        read_prices(path)


def test_absent_paths(tmp_path):
    with pytest.raises(InputError, match=r"x.csv does not exist"):
        read_prices(tmp_path / "x.csv")
    with pytest.raises(InputError, match="holds no CSV"):
        read_prices(tmp_path)


def test_excel_97_workbook(root):
    # Written with xlwt: date cells, a numeric ticker and one #N/A error cell.
    expected = frame({"0700": [10.5, 11, 10.75], "7203": [21, NAN, 23]})
    assert_same(read_prices(root / "tests/data/readers/invented.xls"), expected)


def test_a_name_that_starts_with_a_tilde_is_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv(tmp_path / "~old.csv")
    assert_same(read_prices("~old.csv"), PRICES)
