import pytest

from factorgrid.support._lists import first_few


@pytest.mark.parametrize(
    ("names", "separator", "text"),
    [
        ([], ", ", ""),
        (["a", "b"], ", ", "a, b"),
        (["a", "b", "c"], ", ", "a, b and 1 more"),
        (["a"] * 1202, "; ", "a; a; and 1,200 more"),
    ],
)
def test_the_first_few_are_named_and_the_rest_counted(names, separator, text):
    assert first_few(names, 2, separator) == text
