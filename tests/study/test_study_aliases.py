"""YAML's anchors and merge keys in a study file."""

import pytest
import yaml

from factorgrid.errors import InputError
from factorgrid.study._document import read_document

ANCHORS = "a: &a {x: p, y: q}\nb: &b {y: r, z: s}\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.yaml").write_text(text)
        return read_document(tmp_path / "s.yaml")

    return read


@pytest.mark.parametrize(
    "merged",
    ["{<<: *a}", "{<<: [*a]}", "{<<: [*a, *b]}", "{y: own, <<: [*b, *a]}"],
)
def test_merge_keys_mean_what_they_do_to_pyyaml(read, merged):
    text = f"{ANCHORS}c: {merged}\n"
    assert read(text).values == yaml.safe_load(text)


def test_of_two_merge_keys_the_later_wins(read):
    assert read(ANCHORS + "c: {<<: *a, <<: *b}").values["c"] == {"x": "p", "y": "r", "z": "s"}


def test_a_merged_key_is_placed_on_the_line_of_its_value(read):
    places = read(f"{ANCHORS}c:\n  z: own\n  <<: [*a, *b]\n").places
    assert [places["c", key][-6:] for key in "xyz"] == ["line 1", "line 1", "line 4"]


def unfolding(merge):
    levels = [f"a{n + 1}: &a{n + 1} {{{merge([f'*a{n}'] * 9)}}}\n" for n in range(11)]
    return "a0: &a0 {x: 1}\n" + "".join(levels)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (unfolding(lambda aliases: ", ".join(f"<<: {a}" for a in aliases)), "Write aliases out"),
        (unfolding(lambda aliases: f"<<: [{', '.join(aliases)}]"), "Write aliases out"),
        ("a: &a {<<: *a}", "Write aliases out"),
        ("a: {<<: [x]}", "line 1: `<<` takes settings"),
        ("a: {[x]: y}", "a key must be a name"),
    ],
    ids=["repeated keys", "lists", "a circle", "no mapping", "a list as key"],
)
def test_what_cannot_be_unfolded_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
