"""Record the unused columns, and tell log and excess returns by the headings of the others."""

from pathlib import Path

from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table.date_parts import repeats_the_date
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._table.layouts import Column, Layout, where_columns
from factorgrid.data.readers._table.parts import Part
from factorgrid.data.readers._vendors import key
from factorgrid.data.readers._words import says_excess, says_log


def record_unused(
    table: RawTable, layout: Layout, used: list[Column], options: Options, reading: Reading
) -> None:
    row = layout.header_rows[0]
    read = {by.index for c in used for by in (c, c.adjustment, c.complement) if by}
    read |= {table.date_column, *layout.name_columns, *where_columns(table, row, options)}
    joined = key(table.header[row][table.date_column]) == "year"
    for j, heading in enumerate(table.header[row]):
        if heading and j not in read and not (joined and repeats_the_date(table, j, heading)):
            reading.record(unused=quote(heading))


def interpret_headings(
    part: Part, layout: Layout, used: list[Column], kind: str, options: Options, reading: Reading
) -> list[bool]:
    """Tell which series are in logs, and record if all are excess returns, however chosen."""
    headings = [part.table.header[layout.header_rows[0]][c.index] or c.field for c in used]
    # In 'LOG_ret' or 'EXC_ret', the first word is a ticker.
    said = [
        heading.removeprefix(name.replace("_", " ").partition(" ")[0])
        if c.field not in ("", heading)
        else heading
        for heading, c, name in zip(headings, used, layout.series, strict=True)
    ]
    logs = [
        says_log(text, of_values=bool(c.field) or not (options.column or "A").isupper())
        for text, c in zip(said, used, strict=True)
    ]
    chosen = [*map(str, options.where.values()), *reading.facts.get("sheet", ())]
    if kind == "returns":
        # Where the headings only name the series, the title says what their values are.
        titles = chosen if used[0].field or options.column else [*chosen, part.table.title]
        excess = headings if all(map(says_excess, said)) else filter(says_excess, titles)
        reading.record(excess=listing(dict.fromkeys(excess), 3))
    if kind == "prices" and any(logs):
        reading.warn(
            f"{part.label}: {quote(headings[logs.index(True)])} seems to hold logarithms, which "
            "were read as they are. Set `column` to the prices themselves."
        )
    elif kind in ("returns", "factors") and options.log_returns is None and not any(logs):
        for text in filter(says_log, [Path(part.label).name, part.table.title, *chosen]):
            reading.warn(
                f"{part.label} was read as simple returns, though {quote(text)} speaks of log "
                "returns. Set `log_returns` to true or false."
            )
    return logs
