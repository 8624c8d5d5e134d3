"""A study's results in memory, each computed when it is first asked for."""

import hashlib
import io
from typing import Any

from factorgrid.pipeline._results import Results
from factorgrid.pipeline._steps.declaration import Outputs, Settings, Step
from factorgrid.pipeline._steps.plan import Plan
from factorgrid.pipeline._steps.storage import as_stored, is_gathered, product
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Figure, Table
from factorgrid.report._presentation import Presentation
from factorgrid.support._csv import read_table


class Computed(Results):
    """The results that a run of `study` would write.

    Studies that share a `cache` share each job whose declared settings and inputs are the same.
    """

    def __init__(self, study: Settings, cache: dict[Any, Outputs]) -> None:
        self._plan, self._cache = Plan(study), cache
        self._keys: dict[tuple[str, str], str] = {}
        outputs = (name for step in self._plan.steps for name in self._plan.outputs(step))
        figures = (f"{figure.name}.png" for figure in declared(Figure, study))
        latex = (f"{table.name}.tex" for table in declared(Table, study) if table.batch)
        files = [product(name).path for name in outputs if not is_gathered(name)]
        super().__init__(
            [*files, *figures, *latex], study["simulated"], vars(Presentation.of(study))
        )

    def _load(self, name: str) -> Any:
        """Return any of the results, as a step takes it."""
        values = [self._outputs(*job)[name] for job in self._plan.makers(name)]
        if product(name).kind == "table":
            values = [read_table(io.StringIO(text)) for text in values]
        return values if is_gathered(name) else values[0]

    def _csv(self, name: str) -> Any:
        self.path(f"{name}.csv")  # refuses a table that the study does not have
        return io.StringIO(self._outputs(*self._plan.makers(name)[0])[name])

    def _outputs(self, step: Step, part: str) -> Outputs:
        key = self._key(step, part)
        if key not in self._cache:
            inputs = {name: self._load(name) for name in self._plan.inputs(step)}
            read = self._cache.setdefault("tables_read", {})
            made = step.run(self._plan.settings(step, part), inputs, lambda _: None, read)
            self._cache[key] = {n: as_stored(n, made[n]) for n in self._plan.outputs(step)}
        return self._cache[key]

    def _key(self, step: Step, part: str) -> str:
        """Identify a job by its settings and, in turn, by those of the jobs that it reads."""
        if (step.name, part) not in self._keys:
            jobs = [job for name in self._plan.inputs(step) for job in self._plan.makers(name)]
            earlier = [self._key(*job) for job in jobs]
            described = repr((step.name, self._plan.settings(step, part), earlier))
            self._keys[step.name, part] = hashlib.sha256(described.encode()).hexdigest()
        return self._keys[step.name, part]
