"""The project's files agree with each other, and its layers with the design."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import factorgrid as fg


@pytest.fixture(scope="module")
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_has_the_same_packages(root, project):
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    expected = [*project["dependencies"], *project["optional-dependencies"]["yahoo"]]
    expected += ["pip", f"python{project['requires-python']},<3.14"]
    assert sorted(conda + pip["pip"]) == sorted(expected)


def test_every_dependency_is_pinned_within_its_range(root, project):
    pins = re.findall(r"^([\w.-]+)==(\S+)", (root / "constraints.txt").read_text(), re.MULTILINE)
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, project["dependencies"] + extras):
        versions = [
            version for name, version in pins if name == canonicalize_name(requirement.name)
        ]
        assert versions, requirement
        assert all(requirement.specifier.contains(v, prereleases=True) for v in versions)


def test_the_citation_has_the_packages_version(root):
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == fg.__version__
