"""Running the workflow from tests."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def run(folder, *arguments, study=None, check=True, env=None):
    """Run plain Snakemake in `folder`; the result's stdout holds all that it printed."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "snakemake", *map(str, arguments), "-c2"]
    command += ["--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(study)] if study else []
    return call(command, folder, check=check, env=env)


def call(command, folder, check=True, env=None):
    done = subprocess.run(
        command,
        cwd=folder,
        env=env,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=1200,  # so that a run that hangs fails its test
    )
    assert not check or done.returncode == 0, done.stdout[-6000:]
    return done


def planned(folder, *arguments, **options):
    """Return the rules that a run would execute."""
    output = run(folder, *arguments, "--dry-run", **options).stdout
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}
