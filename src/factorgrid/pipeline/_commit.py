"""The commit that this copy of factorgrid comes from."""

import json
import subprocess
from importlib.metadata import distributions
from pathlib import Path

from factorgrid.support._location import PACKAGE


def source_commit(package: Path = PACKAGE) -> str | None:
    """Return the commit of a checkout, with "-dirty" if it is edited, or of an install from git.

    A repository that merely surrounds the package, as a user's project does its .venv, is ignored.
    """
    root = package.parents[1]
    if package.parent.name == "src" and (root / "Snakefile").is_file():
        command = ["git", f"--git-dir={root / '.git'}", f"--work-tree={root}", "describe"]
        command += ["--always", "--dirty", "--abbrev=40", "--exclude=*"]
        try:
            return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None
        except OSError:  # no git
            return None
    for installed in distributions(name="factorgrid", path=[str(package.parent)]):
        origin = json.loads(installed.read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
