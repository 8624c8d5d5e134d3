"""Read dates in the spellings that vendors and spreadsheets use."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from factorgrid.data.readers._cells.zones import Cite, local_days
from factorgrid.data.readers._messages import Reading, quote
from factorgrid.data.readers._options import Options
from factorgrid.errors import InputError

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar févr février febrero fev fevereiro febbraio februari",
    "mar march märz mär mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dezembro dicembre",
)
#: How years of other eras start a date, and what to add: Taiwan's, Japan's and Thailand's.
_ERAS = (
    (re.compile(r"^(?:民[國国]|(?=1\d\d[-/.年]\d\d?[-/.月]|1\d\d[年/]\d\d月?$))(\d{2,3})"), 1911),
    (re.compile(r"^(1[0-2]\d)(?=[01]\d[0-3]\d$)"), 1911),
    (re.compile(r"^(?:令和|r)(\d\d?)(?=[./]\d+[./]|年)"), 2018),
    (re.compile(r"^(?:平成|h)(\d\d?)(?=[./]\d+[./]|年)"), 1988),
    (re.compile(r"^(?:昭和|s)(\d\d?)(?=[./]\d+[./]|年)"), 1925),
    (re.compile(r"((?<=/)25\d\d$|^25\d\d(?=[-/]\d\d[-/]))"), -543),
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +| *\(\w{1,3}\)$| *星期.$")
_CLOCK = re.compile(
    r"(?:t|,? +|:)(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)? *([ap]m)? *"
    r"(?:(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?|[a-z]{3,4})$"
)
#: Each spelling names its parts: y, m, d, q (quarter), or a and b for day and month in any order.
_SPELLINGS = tuple(
    re.compile(pattern, re.ASCII if "name" not in pattern else 0)
    for pattern in (
        r"(?P<y>\d{4})[-/. ] ?(?P<m>\d\d?)[-/. ] ?(?P<d>\d\d?)\.?",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:\.0+| ?\d{6})?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4}) ?[年년] ?(?P<m>\d\d?) ?[月월](?: ?(?P<d>\d\d?) ?[日일])?",
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<name>[^\W\d]+)[-/., ]*(?P<y>\d{4}|\d\d)",
        r"(?P<name>[^\W\d]+)[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})[-/ ](?P<name>[^\W\d]+)(?:[-/ ](?P<d>\d\d?))?",
        r"(?P<name>[^\W\d]+)[-/., ]*(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})(?:[-/m:]|[- ]m)(?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[-:. ]?q(?P<q>[1-4])",
        r"q(?P<q>[1-4])[-/ ](?P<y>\d{4})",
    )
)
_EXCEL_ZERO = dt.date(1899, 12, 30)


class Stamp(NamedTuple):
    """A date as written.

    `kind` is 'day', 'month', 'year', 'serial', 'unix', or 'either' when `month` and `day` are the
    first and second number and may have to be swapped. `bare` marks a plain number, which is a
    date only where dates are expected. `minute` counts from midnight; `offset`, from UTC.
    `short` marks a year of two digits, whose century the other dates may correct.
    """

    kind: str
    year: int
    month: int
    day: int
    bare: bool = False
    minute: int = 0
    offset: int | None = None
    short: bool = False


class UnclearDayOrderError(InputError):
    """Every date in a column can be read with the day first or the month first."""


def typical_gap(days: np.ndarray) -> float:
    """Give the median number of days between ascending dates; 1 for a single date."""
    return float(np.median(np.diff(days).astype(int))) if len(days) > 1 else 1.0


@lru_cache(maxsize=65536)
def stamp_of(text: str) -> Stamp | None:
    """Split a cell into the parts of a date, or give None if it is not one."""
    if not 4 <= len(text) <= 50:
        return None
    text = unicodedata.normalize("NFKC", text).lower().lstrip("'")
    bare = text.isdecimal() and len(text) == 7
    for era, years in _ERAS:
        if found := era.search(text):
            text = f"{text[: found.start()]}{int(found[1]) + years}{text[found.end() :]}"
    if stamp := _spelled(text) or _bare(text):
        return stamp._replace(bare=True) if bare else stamp
    text = _WEEKDAY.sub("", text)
    clock = _CLOCK.search(text)
    stamp = _spelled(_WEEKDAY.sub("", text[: clock.start()]) if clock else text)
    if not (stamp and clock):
        return stamp
    hour, minute, half, utc, sign, hours, minutes = clock.groups()
    hour = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    offset = int(f"{sign}1") * (60 * int(hours) + int(minutes or 0)) if sign else 0 if utc else None
    return stamp._replace(minute=60 * hour + int(minute), offset=offset)


def _spelled(text: str) -> Stamp | None:
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    part = match.groupdict()
    year = int(part["y"])
    if short := len(part["y"]) == 2:
        year += 2000 if 2000 + year <= dt.date.today().year + 1 else 1900
    if not 1800 <= year < 2200:
        return None
    if "a" in part:
        a, b = int(part["a"]), int(part["b"])
        possible = 1 <= min(a, b) <= 12 and max(a, b) <= 31
        return Stamp("either", year, a, b, short=short) if possible else None
    if "name" in part:
        month = _MONTHS.get(part["name"], 0)
    else:
        month = 3 * int(part["q"]) if "q" in part else int(part["m"])
    if not 1 <= month <= 12:
        return None
    if part.get("d"):
        return Stamp("day", year, month, int(part["d"]), short=short)
    return Stamp("month", year, month, calendar.monthrange(year, month)[1], short=short)


def _bare(text: str) -> Stamp | None:
    match = re.fullmatch(r"([1-9]\d*)([.,]\d+)?", text, re.ASCII)
    if match is None:
        return None
    digits, number = len(match[1]), int(match[1])
    if digits == 5 and number < 80_000:
        day = _EXCEL_ZERO + dt.timedelta(number)
        minute = round(1440 * float(text.replace(",", "."))) - 1440 * number
        return Stamp("serial", day.year, day.month, day.day, bare=True, minute=min(minute, 1439))
    if digits == 4 and re.fullmatch("[.,](0[1-9]|1[012]?)", match[2] or ""):
        # As a number, October has lost its zero: 2024.1. January is 2024.01.
        month = _spelled(f"{number}-{match[2][1:]:0<2}")
        return month and month._replace(bare=True)
    if (match[2] or "").strip(".0"):
        return None
    if digits == 4 and 1800 <= number < 2200:
        return Stamp("year", number, 12, 31, bare=True)
    if digits == 6 and (month := _spelled(f"{match[1][:4]}-{match[1][4:]}")):
        return month._replace(bare=True)
    if digits in (9, 10, 12, 13, 16, 19):
        # Seconds, or their thousandths and so on. No price or amount has 19 digits.
        t = dt.datetime.fromtimestamp(number // 1000 ** ((digits - 9) // 3), dt.UTC)
        return Stamp("unix", t.year, t.month, t.day, digits < 19, 60 * t.hour + t.minute, 0)
    return None


def is_date(text: str) -> bool:
    """Tell whether a cell can be read as a date."""
    return stamp_of(text) is not None


def parse_dates(
    texts: list[str], options: Options, place: Callable[[int], str], reading: Reading
) -> np.ndarray:
    """Read the different dates of one column, as datetime64[D].

    Parameters
    ----------
    texts : list of str
        In order of first appearance; `is_date` holds for each.
    place : callable
        Names the first cell that holds ``texts[i]``.
    """
    if all(re.fullmatch(r"1[01]\d(0[1-9]|1[0-2])", text) for text in texts):
        # As Excel's serial numbers, Taiwan's months would be a few scattered days around 1930.
        texts = [f"{text[:3]}/{text[3:]}" for text in texts]

    def cite(i: int) -> str:
        return f"{place(i)}: {quote(texts[i])}"

    stamps = [stamp for text in texts if (stamp := stamp_of(text))]
    _check_one_kind(stamps, texts, cite)
    dayfirst = _day_comes_first(stamps, texts, options.dayfirst, cite)
    dates = []
    for i, (year, (kind, _, month, day, *_)) in enumerate(zip(_years(stamps), stamps, strict=True)):
        if dayfirst and kind == "either":
            month, day = day, month
        elif kind == "month":
            day = calendar.monthrange(year, month)[1]
        try:
            dates.append(dt.date(year, month, day))
        except ValueError:
            hint = " or change `dayfirst`" if month > 12 else ""
            raise InputError(
                f"{cite(i)} is not a date in the calendar. Correct it{hint}."
            ) from None
    days = np.array(dates, dtype="datetime64[D]")
    if stamps[0].short:
        reading.note(f"Took {quote(texts[0])} to be in {dates[0].year}.")
    if dayfirst is not None:
        reading.record(dates="day first" if dayfirst else "month first")
        _check_not_swapped(stamps, texts, days, cite)
    elif stamps[0].kind == "serial":
        reading.record(dates="Excel serial numbers")
    minutes = np.array([stamp.minute for stamp in stamps])
    offsets = np.array([stamp.offset for stamp in stamps], dtype=float)
    return local_days(days, minutes, offsets, options.timezone, cite, reading)


def _years(stamps: list[Stamp]) -> list[int]:
    """Give years of two digits the centuries in which they run on in order, and end in the past."""
    years, this_year = np.array([stamp.year for stamp in stamps]), dt.date.today().year
    if not all(stamp.short for stamp in stamps):
        return years.tolist()
    running = np.unwrap(years, period=100)
    steps = np.diff(running)
    if np.abs(steps).max(initial=0) > 10 or steps.min(initial=0) < 0 < steps.max(initial=0):
        return years.tolist()
    # A sheet may have a few rows ready for next year.
    latest = this_year + int((running % 100 == (this_year + 1) % 100).mean() < 0.25)
    return (running + (latest - running.max()) // 100 * 100).tolist()


def _check_one_kind(stamps: list[Stamp], texts: list[str], cite: Cite) -> None:
    kinds = ["day" if stamp.kind == "either" else stamp.kind for stamp in stamps]
    if len(set(kinds)) > 1:
        usual = max(dict.fromkeys(kinds), key=kinds.count)
        odd = next(i for i, kind in enumerate(kinds) if kind != usual)
        like = quote(texts[kinds.index(usual)])
        raise InputError(
            f"{cite(odd)} is not written like the other dates, such as {like}. Correct it."
        )


def _day_comes_first(
    stamps: list[Stamp], texts: list[str], stated: bool | None, cite: Cite
) -> bool | None:
    open_ = [i for i, stamp in enumerate(stamps) if stamp.kind == "either"]
    if not open_ or stated is not None:
        return stated if open_ else None
    _check_year_comes_last([stamps[i] for i in open_], texts[open_[0]], cite(open_[0]))
    day_first = next((i for i in open_ if stamps[i].month > 12), None)
    month_first = next((i for i in open_ if stamps[i].day > 12), None)
    if day_first is not None and month_first is not None:
        early, late = sorted((day_first, month_first))
        raise InputError(
            f"{cite(late)} and the earlier {quote(texts[early])} put the "
            "day and the month in different orders. Write all dates in one way."
        )
    if day_first is not None or month_first is not None:
        return day_first is not None
    unclear = next((i for i in open_ if stamps[i].month != stamps[i].day), None)
    # No country that writes 01.02.2024 puts the month first.
    if unclear is None or re.match(r"\d+\.", texts[unclear]):
        return True
    raise UnclearDayOrderError(
        f"{cite(unclear)} could have the day or the month first, and no "
        "other date settles it. Set `dayfirst` to true or false."
    )


def _check_year_comes_last(stamps: list[Stamp], example: str, cited: str) -> None:
    """Refuse 24/01/05, 24/01/06, ...: read with the year last, they would lie a year apart."""
    if re.search(r"\d{4}", example) or any(s.day > 12 or s.year % 100 > 31 for s in stamps):
        return
    if len({stamp.month for stamp in stamps}) < len({stamp.year for stamp in stamps}):
        raise InputError(
            f"{cited} may start with the year. Write years with four digits "
            "or, if the year does come last, set `dayfirst` to true or false."
        )


def _check_not_swapped(stamps: list[Stamp], texts: list[str], days: np.ndarray, cite: Cite) -> None:
    """Catch a spreadsheet that converted, and swapped, only the dates its locale could read."""
    steps = np.sign(np.diff(days).astype(int))
    if any(stamp.kind == "day" for stamp in stamps) and {-1, 1} <= set(steps.tolist()):
        odd = int(np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))[0]) + 1
        raise InputError(
            f"{cite(odd)} is out of order after {quote(texts[odd - 1])}, in "
            "a column with two spellings of dates. A spreadsheet may have swapped days and months "
            "in some rows: export the file again with dates as YYYY-MM-DD."
        )
