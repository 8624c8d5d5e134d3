"""Every public function, class and method says what it takes and what it returns."""

import inspect
import re
from importlib import import_module

import pytest
from runs import ROOT


def public_callables():
    for stub in sorted(ROOT.glob("src/**/__init__.pyi")):
        package = import_module(".".join(stub.parent.relative_to(ROOT / "src").parts))
        for value in (getattr(package, name) for name in package.__all__):
            if inspect.isclass(value) and not issubclass(value, Exception):
                yield value
                for name, method in inspect.getmembers(value, inspect.isroutine):
                    is_ours = "factorgrid" in str(getattr(method, "__module__", ""))
                    if is_ours and name[0] != "_" and callable(method):  # and no cached property
                        yield method
            elif inspect.isfunction(value):
                yield value


PUBLIC = {value.__qualname__: value for value in public_callables()}


def test_the_search_finds_functions_classes_and_methods():
    assert {"auto_fit", "MatrixFactorModel", "MatrixFactorModel.fit"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_lists_the_parameters_and_the_result(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value)
    if inspect.isclass(value):  # a result's fields are its attributes
        assert re.search(r"^(Parameters|Attributes)\n-+$", text, re.M)
        return
    signature = inspect.signature(value)
    listed = text.partition("Parameters\n----------\n")[2]
    names = {
        word
        for line in re.findall(r"^\S[^:\n]*", listed, re.M)
        for word in re.findall(r"\w+", line)
    }
    assert set(signature.parameters) - {"self"} <= names
    assert signature.return_annotation is None or "Returns\n-------\n" in text
