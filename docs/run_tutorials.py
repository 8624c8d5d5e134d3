"""Run the tutorials, each in an empty folder, and store their output in the notebooks.

Usage: python docs/run_tutorials.py [NOTEBOOK ...]
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).resolve().parents[1].glob("notebooks/*.ipynb"))


def executed(path: Path) -> str:
    """Return a notebook with new outputs, which name no folder of this machine."""
    notebook = nbformat.read(path, as_version=4)
    commands = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, env=os.environ | {"PATH": commands})
        text = nbformat.writes(notebook).replace(f"{Path(folder).resolve()}/", "")
    # A warning begins with the temporary file of its cell.
    return re.sub(r'[^"\s]*/ipykernel_\d+/\d+\.py:\d+: ', "", text) + "\n"


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or NOTEBOOKS):
        path.write_text(executed(path), "utf-8")
