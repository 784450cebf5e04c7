"""Every public name explains itself: in its docstring, its example, its types and its source."""

import doctest
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
import typing
import warnings
from functools import cached_property

import matplotlib
import pytest

import scfw
import scfw.estimators
import scfw.frank_wolfe
import scfw.plot
import scfw.policies

MODULES = [scfw, scfw.estimators, scfw.frank_wolfe, scfw.plot, scfw.policies, scfw.reference]
NAMES = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
CLASSES = {name: value for name, value in NAMES.items() if inspect.isclass(value)}
RETURNED = (scfw.ConvergenceWarning, scfw.PathResult, scfw.Result, scfw.Status)  # and never built


def members(*kinds):
    """The classes' public members that scfw defines, each under one name."""
    found = {}
    for name, kind in CLASSES.items():
        for base in (base for base in kind.__mro__ if base.__module__.startswith("scfw")):
            for key, member in vars(base).items():
                if isinstance(member, kinds) and not key.startswith("_"):
                    if inspect.getattr_static(kind, key) is member:
                        found.setdefault(member, f"{name}.{key}")
    return {name: member for member, name in found.items()}


METHODS, PROPERTIES = members(type(members)), members(property, cached_property)
CALLED = {name: value for name, value in (NAMES | METHODS).items() if value not in RETURNED}
# An estimator or a policy shows its methods at work in the example of its class.
EXEMPLIFIED = {
    "scfw.frank_wolfe": scfw.frank_wolfe,
    **NAMES,
    **{name: method for name, method in METHODS.items() if name.split(".")[1] in scfw.__all__},
}


def sections(value):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names that head an entry with some text under it."""
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", section, flags=re.MULTILINE)
    return sorted(name.lstrip("*") for head in heads for name in head.split(", "))


def arguments(value):
    return sorted(inspect.signature(value).parameters.keys() - {"self"})


@pytest.mark.parametrize("name", NAMES | METHODS | PROPERTIES)
def test_summary_is_one_line(name):
    value = (NAMES | METHODS | PROPERTIES)[name]
    text = inspect.getdoc(value) if name in METHODS else inspect.cleandoc(value.__doc__)
    summary = text.split("\n\n")[0]
    assert summary.endswith(".") and "\n" not in summary


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_and_result_is_described(name):
    value = CALLED[name]
    assert described(sections(value).get("Parameters", "")) == arguments(value)
    assert inspect.isclass(value) or described(sections(value)["Returns"])


def test_every_field_is_described():
    fit = scfw.LeastSquares(pytest.importorskip("pandas").DataFrame({"a": [1]}), [2])
    for result in (scfw.minimize(fit), scfw.l1_path(fit, alphas=2)):
        kind = type(result)
        assert described(sections(kind)["Attributes"]) == sorted(result)
        assert typing.get_type_hints(kind).keys() == result.keys()
    assert described(sections(scfw.Status)["Attributes"]) == sorted(scfw.Status.__members__)


@pytest.mark.parametrize("name", scfw.estimators.__all__)
def test_every_fitted_attribute_is_described(name):
    X = pytest.importorskip("pandas").DataFrame({"a": [1, 2, 3], "b": [2, 1, 1]})
    fitted = getattr(scfw.estimators, name)().fit(X, [0, 1, 0])
    attributes = sorted(key for key in vars(fitted) if key.endswith("_"))
    assert described(sections(type(fitted))["Attributes"]) == attributes


@pytest.mark.parametrize("name", [name for name in CLASSES if CLASSES[name] not in RETURNED])
def test_class_gives_its_formula(name):
    assert re.match(r".+\n\n {4}\S", inspect.getdoc(CLASSES[name]))


@pytest.mark.parametrize("name", NAMES)
def test_see_also_leads_to_public_names(name):
    for other in re.findall(r"^(\S+) : ", sections(NAMES[name]).get("See Also", ""), re.MULTILINE):
        assert other in NAMES or f"{name.rpartition('.')[0]}.{other}" in NAMES


@pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")
@pytest.mark.parametrize("name", EXEMPLIFIED)
def test_example_prints_what_it_shows(name):
    matplotlib.use("agg")
    text = sections(EXEMPLIFIED[name])["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    shown = "".join(line.want for line in example.examples)
    assert shown and not re.search(r"np\.|-0\.0*(?!\d)", shown)  # these vary with NumPy and the CPU
    failed, _ = doctest.DocTestRunner(verbose=False).run(example)
    matplotlib.pyplot.close("all")
    assert not failed


@pytest.mark.parametrize("name", CALLED)
def test_arguments_are_typed(name):
    value = CALLED[name]
    hints = typing.get_type_hints(value.__init__ if inspect.isclass(value) else value)
    assert sorted(hints.keys() - {"return"}) == arguments(value)
    assert inspect.isclass(value) or "return" in hints
    for hint in hints.values():
        assert typing.Any is not hint and typing.Any not in typing.get_args(hint | None)


def test_path_settings_are_those_of_minimize():
    own = typing.get_type_hints(scfw.l1_path)
    settings = typing.get_type_hints(*typing.get_args(own["settings"]))
    shared = typing.get_type_hints(scfw.minimize)
    assert settings == {key: shared[key] for key in shared.keys() - own.keys() - {"penalty"}}


def test_types_resolve_without_extras(tmp_path):
    code = (
        "import sys, typing, scfw\n"
        "for value in (scfw.Result, scfw.Result.to_frame, scfw.Logistic.__init__, scfw.l1_path):\n"
        "    assert typing.get_type_hints(value)\n"
        "assert not {'dask', 'matplotlib', 'pandas', 'sklearn'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", NAMES)
def test_source_is_found_and_pickles_name_the_public_path(name):
    value, (module, _, own) = NAMES[name], name.rpartition(".")
    assert re.match(rf"(class|def) {own}\b", inspect.getsource(value))
    assert pickle.dumps(value, protocol=0).startswith(f"c{module}\n{own}\n".encode())


@pytest.mark.parametrize("name", CLASSES)
def test_class_has_a_signature_and_hints(name):
    assert isinstance(inspect.signature(CLASSES[name]), inspect.Signature)
    assert not any(isinstance(hint, str) for hint in typing.get_type_hints(CLASSES[name]).values())


def test_help_names_arguments_by_short_types():
    text = pydoc.plain(pydoc.render_doc(scfw.Simplex))
    assert "class Simplex in module scfw" in text and re.search(r"Simplex\(radius: '?Real", text)
    assert "_SupportsArray" not in text


@pytest.mark.parametrize("package", [scfw, scfw.estimators])
def test_packages_are_still_ordinary_modules(package):
    assert inspect.getfile(package) == package.__file__ == package.__spec__.origin
    assert pickle.loads(pytest.importorskip("cloudpickle").dumps(package)) is package


@pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")
def test_a_filter_finds_the_warning_by_its_public_path():
    with pytest.raises(scfw.ConvergenceWarning) as raised:
        warnings.warn("short", scfw.ConvergenceWarning, stacklevel=1)
    assert raised.exconly() == "scfw.ConvergenceWarning: short"
