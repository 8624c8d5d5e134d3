"""Text whose columns are lined up with spaces, as in the French library's TXT files.

Its headings may hold spaces themselves ('Lo 30'), and its titles are prose, so only the rows of
numbers can simply be split at every space.
"""

import re
from itertools import pairwise

_NUMBERS = re.compile(rb" *(\d[-/.\d]{3,}) +[-+.\dN]")


def with_tabs(content: bytes) -> bytes | None:
    """Put tabs between the cells. Give None unless the header leaves a gap above the dates."""
    lines = content.expandtabs().splitlines()
    filled = [i for i, line in enumerate(lines) if line.strip()]
    rows = {i for i in filled if _NUMBERS.match(lines[i]) and _indent(lines[i]) < 6}
    if not rows or min(rows) == filled[0]:
        return None
    cells = {i: lines[i].split() for i in rows}
    for above, i in pairwise(filled):
        if i in rows and above not in rows:
            if _indent(lines[above]) >= _indent(lines[i]) + len(cells[i][0]):
                groups = lines[above - 1] if above else b""
                cells[above] = [b"", *_grouped(_headings(lines[above], lines[i]), groups)]
            elif i == min(rows):
                return None
    return b"\n".join(b"\t".join(cells.get(i, [line])) for i, line in enumerate(lines))


def _indent(line: bytes) -> int:
    return len(line) - len(line.lstrip())


def _headings(header: bytes, row: bytes) -> list[bytes]:
    """Split a header at its gaps, or else where the numbers below it end."""
    ends = [cell.end() for cell in re.finditer(rb"\S+", row)]
    for headings in (header.split(), re.split(rb"  +", header.strip())):
        if len(headings) == len(ends) - 1:
            return headings
    if all(not header[end : end + 1].strip() for end in ends) and not header[ends[-1] :].strip():
        return [header[start:end].strip() for start, end in pairwise(ends)]
    return header.split()  # The rows will be refused for not matching it.


def _grouped(headings: list[bytes], above: bytes) -> list[bytes]:
    """Tell 'Low High Low High' apart by the line above, 'Small Big'."""
    groups, size = re.split(rb"  +", above.strip()), len(set(headings))
    if len(groups) > 1 and headings == headings[:size] * len(groups):
        return [group + b" " + heading for group in groups for heading in headings[:size]]
    return headings
