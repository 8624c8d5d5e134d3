"""Text whose columns are lined up with spaces, as in the French library's TXT files.

Its headings may hold spaces themselves ('Lo 30'), and its titles are prose, so only the rows of
numbers can simply be split at every space.
"""

import re
from itertools import pairwise

_DATED = rb" *\d[-/.\d]{3,}"
_FIRST_ROW = re.compile(rb"(?! {6})" + _DATED + rb" +([-+.\d]|NA|NaN)")
_ROW = re.compile(_DATED + rb"( |$)")


def with_tabs(content: bytes) -> bytes | None:
    """Put tabs between the cells. Give None if splitting every line at its spaces would do."""
    lines = content.expandtabs().splitlines()
    filled = [i for i, line in enumerate(lines) if line.strip()]
    first = next((i for i in filled if _FIRST_ROW.match(lines[i])), None)
    if first is None or first == filled[0]:
        return None
    margin = _indent(lines[first]) + len(lines[first].split()[0])
    rows = {i for i in filled if i >= first and _ROW.match(lines[i]) and _indent(lines[i]) < margin}
    cells = {i: lines[i].split() for i in rows}
    for above, i in pairwise(filled):
        if i not in rows or above in rows:
            continue
        header, groups = lines[above], lines[above - 1] if above else b""
        if _indent(header) >= margin:
            cells[above] = [b"", *_grouped(_headings(header, lines[i]), groups)]
        elif len(header.split()) > len(_phrases(header)) == len(cells[i]):
            cells[above] = _phrases(header)
        elif i == first:
            return None
    return b"\n".join(b"\t".join(cells.get(i, [line])) for i, line in enumerate(lines))


def _phrases(line: bytes) -> list[bytes]:
    return re.split(rb"  +", line.strip())


def _indent(line: bytes) -> int:
    return len(line) - len(line.lstrip())


def _headings(header: bytes, row: bytes) -> list[bytes]:
    """Split a header at its gaps, or else where the numbers below it end."""
    ends = [cell.end() for cell in re.finditer(rb"\S+", row)]
    for headings in (header.split(), _phrases(header)):
        if len(headings) == len(ends) - 1:
            return headings
    if all(not header[end : end + 1].strip() for end in ends) and not header[ends[-1] :].strip():
        return [header[start:end].strip() for start, end in pairwise(ends)]
    return header.split()  # The rows will be refused for not matching it.


def _grouped(headings: list[bytes], above: bytes) -> list[bytes]:
    """Tell 'Low High Low High' apart by the line above, 'Small Big'."""
    groups, size = _phrases(above), len(set(headings))
    if len(groups) > 1 and headings == headings[:size] * len(groups):
        return [group + b" " + heading for group in groups for heading in headings[:size]]
    return headings
