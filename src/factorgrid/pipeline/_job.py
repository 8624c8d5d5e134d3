"""The frame around every workflow script: its log, its warnings and its errors."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from factorgrid.errors import InputError
from factorgrid.pipeline._housekeeping import enter_outputs
from factorgrid.pipeline._lifeline import end_with_run
from factorgrid.support._memory import OUT_OF_MEMORY
from factorgrid.support._progress import QUIET_VARIABLE

atexit.register(gc.freeze)  # a process that ends need not search its modules for garbage


@contextmanager
def job(snakemake: Any) -> Iterator[Callable[[str], None]]:
    """Yield a function that says one line, to the rule's log and to the terminal.

    Warnings go to both as well. Bad input or a full disk ends the job with a message and no
    traceback. Under the bar of `factorgrid run`, which reads the log, the terminal gets nothing.
    """
    end_with_run()
    gc.freeze()
    gc.set_threshold(50_000)  # a short job makes little garbage, and imports make none
    log, said = Path(snakemake.log[0]), dict[str, None]()
    clear = "\r\033[K" if sys.stderr.isatty() else ""  # another job's progress bar

    def say(line: str) -> None:
        if line in said:
            return
        said[line], shown = None, not os.getenv(QUIET_VARIABLE)
        try:
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text("".join(f"{each}\n" for each in said if each), "utf-8")
        except OSError:
            shown = shown or line.startswith("error: ")
        if line and shown:
            sys.stderr.write(f"{clear}{snakemake.rule}: {line}\n")

    say("")  # the log is there from the start
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: say(f"warning: {' '.join(str(text).split())}")
        try:
            yield say
            if "code" in snakemake.params.keys():  # noqa: SIM118 (a list); a user's rule has none
                enter_outputs(snakemake.output)
        except (InputError, OSError) as error:
            say(f"error: {error}")
            sys.exit(1)
        except MemoryError:
            say(f"error: {OUT_OF_MEMORY}")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception:
            say(f"error: this is a fault in factorgrid.\n{traceback.format_exc()}")
            sys.exit(1)
