"""Where the workflow's files are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

# The variable through which `factorgrid run` names the study file. Snakemake's own --configfile
# takes only UTF-8, and reads the file by looser rules before ours can explain what is wrong.
STUDY_VARIABLE = "FACTORGRID_STUDY"


def survives_export(value: str) -> bool:
    """Say whether a shell reads `value` back from its repr, which is how Snakemake exports it."""
    quoted = repr(value)
    return "\\" not in quoted and (quoted[0] == "'" or not set("$`") & set(value))


def workflow_root() -> Path:
    """Return the folder of the Snakefile: a wheel's copy, or else the checkout."""
    packaged = PACKAGE / "_workflow"
    return packaged if (packaged / "Snakefile").is_file() else PACKAGE.parents[1]


def script_path(name: str) -> Path:
    """Return the file of one of the workflow's scripts."""
    return workflow_root() / "workflow" / "scripts" / name
