"""The blocks of the page, and the page made of them."""

import base64
import re
import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from factorgrid.report._arrangement import Tabular
from factorgrid.report._latex import is_numeric
from factorgrid.report._wording import number, only_if, with_full_stop

Block = dict[str, Any]
Parts = Mapping[str, Sequence[Block]]

# Tables longer than this scroll, sort and filter.
LONG_ROWS = 20
PRINTED_ROWS = 150
# A browser slows down beyond this, and the page stops being something to send by mail.
MOST_ROWS = 5000
_DOTS_PER_INCH = 300


def paragraph(text: str) -> Block:
    """Make a paragraph."""
    return {"kind": "paragraph", "text": text}


def finding_block(verdict: str, evidence: str) -> Block:
    """Make a paragraph that opens with its verdict."""
    return {"kind": "finding", "verdict": verdict, "text": evidence}


def note(text: str) -> Block:
    """Make a note that stands out, such as why an exhibit is absent."""
    return {"kind": "note", "text": text}


def figure_block(path: Path, title: str, reading: str) -> Block:
    """Embed a PNG file as it is, so that a reader can save the print-quality figure."""
    image = path.read_bytes()
    width, height = struct.unpack(">II", image[16:24])  # the header's first two fields
    return {
        "kind": "figure",
        "name": path.stem,
        "title": title,
        "reading": reading,
        "source": "data:image/png;base64," + base64.b64encode(image).decode(),
        "width": width,
        "height": height,
        "inches": round(width / _DOTS_PER_INCH, 2),
    }


def table_block(table: Tabular) -> Block:
    """Turn a table into rows of text."""
    frame, digits = table.frame.head(MOST_ROWS), table.digits
    cells, kinds = [], []
    for position, name in enumerate(frame.columns):
        values = frame.iloc[:, position].tolist()
        places = digits.get(name, 3) if isinstance(digits, Mapping) else digits
        cells.append([_cell(value, places) for value in values])
        longest = max(map(len, cells[-1]), default=0)
        kinds.append("n" if is_numeric(values) else "prose" if longest > 26 else "")
    upper = frame.columns.get_level_values(0) if frame.columns.nlevels > 1 else []
    truncated = (
        f"The first {MOST_ROWS:,} of {len(table.frame):,} rows. The study's CSV file has all."
    )
    return {
        "kind": "table",
        "title": table.title,
        "note": table.note,
        "spans": [(title, len(list(run))) for title, run in groupby(upper)],
        "columns": list(frame.columns.get_level_values(-1)),
        "kinds": kinds,
        "rows": list(zip(*cells, strict=True)),
        "rules": set(table.rules),
        "long": len(frame) > LONG_ROWS,
        "wide": frame.shape[1] > 8,
        "left_out": only_if(len(table.frame) > MOST_ROWS, truncated),
    }


def render(sections: Parts, appendix: Parts | None = None, **context: Any) -> str:
    """Fill in the template, which escapes every value, and number the exhibits."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("factorgrid.report", "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(anchor=_anchor, with_full_stop=with_full_stop)
    template = environment.get_template("report.html")
    parts = {"sections": _numbered(sections, ""), "appendix": _numbered(appendix or {}, "A")}
    context.setdefault("details", {})
    return template.render(**parts, printed_rows=PRINTED_ROWS, **context) + "\n"


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower().replace("²", "2"))


def _numbered(parts: Parts, prefix: str) -> dict[str, list[Block]]:
    counters: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    return {
        title: [block | {"number": f"{prefix}{next(counters[block['kind']])}"} for block in blocks]
        for title, blocks in parts.items()
    }


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    return number(float(value), 0 if isinstance(value, Integral) else digits)
