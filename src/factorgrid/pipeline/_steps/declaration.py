"""What a step declares, and what it is given. Free of heavy imports: the Snakefile reads it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from factorgrid.analysis._omissions import Omissions

Settings = Mapping[str, Any]
Outputs = dict[str, Any]
Condition = Callable[[Settings], Any]

# Snakemake's priorities. The steps on which all others wait come first, then the longest.
FIRST, LONGEST, LONG, REFITS = 4, 3, 2, 1


class UndeclaredSettingError(Exception):
    """A step reads a setting that would not make it run again. No `get` may swallow this."""


class DeclaredSettings(Mapping[str, Any]):
    """The settings that a step declares, by dotted key or nested as in the study."""

    def __init__(self, values: Settings, step_name: str, prefix: str = "") -> None:
        self._values, self._step_name, self._prefix = values, step_name, prefix

    def __getitem__(self, key: str) -> Any:
        path = self._prefix + key
        if path in self._values:
            return self._values[path]
        if section := DeclaredSettings(self._values, self._step_name, f"{path}."):
            return section
        raise UndeclaredSettingError(
            f"The step {self._step_name} reads `{path}`. Add it to the step's `settings`."
        )

    def __iter__(self) -> Iterator[str]:
        inside = (key for key in self._values if key.startswith(self._prefix))
        return iter({key.removeprefix(self._prefix).partition(".")[0]: None for key in inside})

    def __len__(self) -> int:
        return sum(1 for _ in self)


@dataclass
class Job:
    """One run of a step: its settings, its log and its record of what it leaves out."""

    settings: Any  # a DeclaredSettings, which stands in for any of the library's types of settings
    say: Callable[[str], None]

    @cached_property
    def omissions(self) -> Omissions:
        """What is left out. A step that uses this lists "omitted" among its outputs."""
        from factorgrid.analysis._omissions import Omissions

        return Omissions()

    def optional(self, part: str, *tables: str) -> AbstractContextManager[None]:
        """Record an InputError of the block as an omission from `tables`, and carry on."""
        from factorgrid.analysis._omissions import optional

        return optional(self.omissions, part, *tables)

    def sum_up(self, done: str) -> None:
        """Log what was done, with the reasons for what was not."""
        self.say(self.omissions.remark(done))


@dataclass(frozen=True)
class Step:
    """A function from some of a study's results to others.

    Attributes
    ----------
    function : callable
        It takes a `Job`, and then each input as a parameter of that name. It imports what it needs
        in its body, and returns its outputs by name. Its docstring begins with its stage.
    outputs : sequence of str
        Names from `storage.PRODUCTS`. Any other name is the table ``tables/<name>.csv``.
    settings : sequence of str
        The study's keys that it reads, such as "inference.draws". Only these make it run again.
    derived : callable, optional
        Gives further settings, which it works out from the study's.
    parts : callable, optional
        Splits the step into jobs: it gives each one's name and further settings. A later step gets
        a list of their outputs.
    applies : callable
        Whether a study has this step at all.
    when : mapping
        The condition of each input or output that only some studies have. Such an input is
        otherwise None.
    runs : sequence of str
        The other steps that it calls, whose code then counts as its own.
    """

    function: Callable[..., Outputs]
    outputs: Sequence[str]
    settings: Sequence[str] = ()
    derived: Callable[[Settings], Settings] | None = None
    parts: Callable[[Settings], Mapping[str, Settings]] | None = None
    applies: Condition = lambda _: True
    when: Mapping[str, Condition] = field(default_factory=dict)
    runs: Sequence[str] = ()
    priority: int = FIRST

    @property
    def name(self) -> str:
        """The name of the function, and of its rule."""
        return self.function.__name__

    @property
    def inputs(self) -> list[str]:
        """The names of what it reads."""
        return list(inspect.signature(self.function).parameters)[1:]

    def run(
        self, settings: Settings, inputs: Settings, say: Callable[[str], None], read: Outputs
    ) -> Outputs:
        """Call the function with the settings that `Plan.settings` has picked.

        `read` holds the user's files that were read before, and gains those that this step reads.
        """
        job = Job(DeclaredSettings({**settings, "tables_read": read}, self.name), say)
        outputs = self.function(job, *map(inputs.get, self.inputs))
        if "tables_read" in self.outputs:
            outputs["tables_read"] = read
        if "omissions" in vars(job) or "omitted" in self.outputs:
            outputs["omitted"] = job.omissions.table()
        if wrong := outputs.keys() - set(self.outputs):
            raise TypeError(f"The step {self.name} gives {wrong}. Add it to the step's `outputs`.")
        return outputs


def step(**declared: Any) -> Callable[[Callable[..., Outputs]], Step]:
    """Declare a function as a step. The keywords are the attributes of `Step`."""
    return lambda function: Step(function, **declared)
