"""Whatever was released can still be called and read in the same way."""

import inspect
import json
import re
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest

import inverse

DATA = Path(__file__).parent / "data"
RELEASED = tomllib.loads((DATA / "interface.toml").read_text("utf-8"))


def test_functions_take_the_released_arguments_with_the_released_defaults():
    for name, arguments in RELEASED["signatures"].items():
        then, now = inspect.signature(eval(f"lambda {arguments}: 0")), inspect.signature(resolve_name(name))
        for place, old in enumerate(then.parameters.values()):
            new = now.parameters[old.name]
            assert new.kind == old.kind and old.default in (old.empty, new.default), (name, old)
            assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now.parameters)[place] == old.name, name
        added = (new for new in now.parameters.values() if new.name not in then.parameters)
        assert [new for new in added if new.default is new.empty] == [], name


def test_the_released_attributes_exist():
    for name, attributes in RELEASED["attributes"].items():
        owner = inverse.Sample.isotropic(1e-3) if name == "inverse.Sample" else resolve_name(name)
        present = {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}
        assert set(attributes.split()) <= present, name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_take_the_released_flags(run, command):
    assert set(RELEASED["flags"][command].split()) <= set(re.findall(r"--[\w-]+", run(command, "--help")[1]))


def keys(node, prefix=""):
    """The dotted path of every key. Those of a list's entries count as the list's."""
    if isinstance(node, list):
        return {key for entry in node for key in keys(entry, prefix)}
    items = node.items() if isinstance(node, dict) else ()
    return {key for name, entry in items for key in (prefix + name, *keys(entry, f"{prefix}{name}."))}


@pytest.mark.parametrize("command", RELEASED["keys"])
def test_commands_print_the_released_keys(run, command):
    trace = DATA.parents[1] / "examples/steel_1mm.csv"
    given = [trace] if command == "peaks" else ["steel", "--thickness", "1mm", "--f-max", "5MHz"]
    assert set(RELEASED["keys"][command].split()) <= keys(json.loads(run(command, *given, "--json")[1]))


@pytest.mark.parametrize("version", [1, 2])
def test_a_result_is_written_with_the_released_keys(version):
    path = DATA / f"result_v{version}.json"
    then, now = path.read_text("utf-8"), inverse.FitResult.load(path).to_json()
    assert keys(json.loads(then)) <= keys(json.loads(now))
