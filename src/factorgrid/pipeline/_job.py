"""The frame around every workflow script: its log, its warnings and its errors."""

import atexit
import gc
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from factorgrid.errors import InputError

atexit.register(gc.freeze)  # a process that ends need not search its modules for garbage


@contextmanager
def job(snakemake: Any) -> Iterator[Callable[[str], None]]:
    """Yield a function that says one line, to the rule's log and to the terminal.

    Warnings go to both as well. Bad input ends the job with its message and no traceback.
    """
    path = Path(snakemake.log[0])
    path.parent.mkdir(parents=True, exist_ok=True)
    said = set()
    clear = "\r\033[K" if sys.stderr.isatty() else ""  # another job's progress bar
    with path.open("w", encoding="utf-8") as log, warnings.catch_warnings():

        def say(line: str) -> None:
            if line not in said:
                said.add(line)
                print(line, file=log, flush=True)
                sys.stderr.write(f"{clear}{snakemake.rule}: {line}\n")

        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            yield say
        except (InputError, OSError) as error:
            say(f"error: {error}")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception:
            traceback.print_exc(file=log)
            raise
