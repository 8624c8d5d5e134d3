"""The workflow, for `include` or `module` in a user's own Snakefile."""

from factorgrid.support._location import workflow_root

SNAKEFILE = str(workflow_root() / "Snakefile")
