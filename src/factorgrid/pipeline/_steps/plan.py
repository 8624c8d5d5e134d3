"""The jobs of one study: what each reads and writes, and with which settings."""

from collections.abc import Mapping
from typing import Any

from factorgrid.pipeline._steps import (
    bootstrap,
    checks,
    model,
    panel,
    pricing,
    records,
    risk,
    selection,
    sources,
    variants,
)
from factorgrid.pipeline._steps.declaration import Settings, Step
from factorgrid.pipeline._steps.storage import product
from factorgrid.support._files import safe_name
from factorgrid.support._markets import title

# omissions.csv lists its lines in this order.
_MODULES = sources, panel, model, checks, selection, pricing, risk, bootstrap, variants, records
STEPS = {s.name: s for module in _MODULES for s in vars(module).values() if isinstance(s, Step)}


class Plan:
    """The steps as they apply to a study from `load_study`. It runs nothing."""

    def __init__(self, study: Settings) -> None:
        self.study = study
        self.steps = [step for step in STEPS.values() if step.applies(study)]

    def parts(self, step: Step) -> Mapping[str, Settings]:
        """Give each job of a step its further settings. A step's only job has the name ''."""
        return step.parts(self.study) if step.parts else {"": {}}

    def settings(self, step: Step, part: str = "") -> dict[str, Any]:
        """Pick a job's settings, under their dotted keys."""
        picked = dict(self._pick(key) for key in step.settings)
        derived = step.derived(self.study) if step.derived else {}
        return {**picked, **derived, **self.parts(step)[part]}

    def inputs(self, step: Step) -> list[str]:
        """Name the inputs that a step has in this study."""
        return [name for name in step.inputs if self._holds(step, name) and self.makers(name)]

    def outputs(self, step: Step) -> list[str]:
        """Name the outputs that a step has in this study."""
        return [name for name in step.outputs if self._holds(step, name)]

    def makers(self, name: str) -> list[tuple[Step, str]]:
        """List the jobs that write a result, each as its step and part."""
        steps = (step for step in self.steps if name in self.outputs(step))
        return [(step, part) for step in steps for part in self.parts(step)]

    def files(self, name: str, step: Step, part: str = "") -> list[str]:
        """List the files in which one job stores a result, inside the study's folder."""
        _, path, role = product(name)
        regions = sources.by_region(self.study, role) if role else [""]
        # A region's name may hold anything, so the path has a safe form of it.
        return [path.format(step=step.name, part=part, region=safe_name(title(r))) for r in regions]

    def upstream(self, *steps: Step) -> list[Step]:
        """List these steps and all that they depend on."""
        found = {step.name: step for step in steps}
        earlier = {m.name: m for s in steps for n in self.inputs(s) for m, _ in self.makers(n)}
        further = self.upstream(*earlier.values()) if earlier else []
        return list(({step.name: step for step in further} | found).values())

    def _holds(self, step: Step, name: str) -> bool:
        return name not in step.when or bool(step.when[name](self.study))

    def _pick(self, key: str) -> tuple[str, Any]:
        section, _, inner = key.partition(".")
        value = self.study.get(section)
        return (key, value[inner]) if inner and value else (section, value)
