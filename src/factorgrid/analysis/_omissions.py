"""A record of the parts of an analysis that do not apply, so that the rest can go on."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from factorgrid.errors import InputError

COLUMNS = ["table", "part", "reason"]


class Omissions:
    """What was left out of which table, and why."""

    def __init__(self) -> None:
        self.records: list[tuple[str, str, str]] = []

    def add(self, table: str, part: str, reason: str) -> None:
        """Note that `part` of `table` is left out."""
        self.records.append((table, part, reason))

    def remark(self, done: str) -> str:
        """Follow a few words on what was done with the reasons for what was not."""
        reasons = dict.fromkeys(reason for _, _, reason in self.records)
        return f"{done}. Left out: {' '.join(reasons)}" if reasons else done

    def table(self) -> pd.DataFrame:
        """Return the record, with columns table, part and reason."""
        return pd.DataFrame(self.records, columns=COLUMNS)


@contextmanager
def optional(omissions: Omissions | None, part: str, *tables: str) -> Iterator[None]:
    """Note an InputError of the block against each of `tables`; without a record, raise it."""
    try:
        yield
    except InputError as error:
        if omissions is None:
            raise
        for table in tables:
            omissions.add(table, part, str(error))
