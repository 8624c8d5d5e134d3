import json
import shutil
import subprocess

import pytest

from factorgrid.pipeline._commit import source_commit

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def commit_all(folder):
    git = ["git", "-C", folder, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in ("init", "add -A", "commit --no-gpg-sign --allow-empty -m x", "tag -a v1 -m v1"):
        subprocess.run([*git, *words.split()], check=True, capture_output=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()


def source_tree(root):
    (root / "src/factorgrid").mkdir(parents=True)
    (root / "Snakefile").write_text("")
    return root / "src/factorgrid"


def test_a_checkout_gives_its_commit_and_owns_up_to_edits(tmp_path):
    package = source_tree(tmp_path)
    commit = commit_all(tmp_path)
    assert source_commit(package) == commit
    (tmp_path / "Snakefile").write_text("edited")
    assert source_commit(package) == f"{commit}-dirty"


def test_a_repository_around_the_package_is_not_its_own(tmp_path):
    unpacked, installed = source_tree(tmp_path / "vendor"), tmp_path / "site/factorgrid"
    record = tmp_path / "site/factorgrid-0.3.0.dist-info"
    record.mkdir(parents=True)
    commit_all(tmp_path)
    assert source_commit(unpacked) is None
    assert source_commit(installed) is None
    (record / "direct_url.json").write_text(json.dumps({"vcs_info": {"commit_id": "abc"}}))
    assert source_commit(installed) == "abc"
