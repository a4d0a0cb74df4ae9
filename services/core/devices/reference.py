"""The reference of the device models, a page for each family: `python -m gridmodes.services.core.devices.reference`."""

import inspect
import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import groupby
from pathlib import Path

from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.library import INSTALLED
from gridmodes.services.core.modeling.parameters import Parameter

_DEVICES = "gridmodes.services.core.devices"
SAMPLES = Path(__file__).with_name("samples.dyr")
_INTRODUCTION = """\
# Models

Which dynamic models does gridmodes have? Each family below has a page, which lists every model with its parameters, or
*fields*, in the order of its DYR record. `gridmodes models NAME` shows one model with a sample record. If a model is
missing, you can [write it as text](writing-a-model.md) or [in Python](adding-a-model.md).

In a `[[device]]` or a `.grid` file, you may leave out any field that has a default. A study names a device by its role
and its unit, whatever its model. So the field KA of the exciter of unit `102:1` is `exciter.102:1.KA`.

Every model's Jacobian is tested against finite differences. A model with no outside reference is tested against the
equations of its own diagram. [Validation](validation.md) has the measured errors.
"""


def family(model: type[Device]) -> str:
    """The package of `devices` that holds it. It is empty for a model that is not built in."""
    if not model.__module__.startswith(f"{_DEVICES}."):
        return ""
    return "loads" if model.role == "load" else model.__module__.removeprefix(f"{_DEVICES}.").partition(".")[0]


def evidence(model: type[Device]) -> str:
    return f"Checked against {model.checked_against}." if model.checked_against else "No outside reference exists."


def meaning(field: Parameter) -> str:
    """With the codes of a switch."""
    choices = "; ".join(f"{code}: {choice}" for code, choice in (field.choices or {}).items())
    return f"{field.meaning} ({choices})" if choices else field.meaning


def sample_record(model: type[Device]) -> str:
    """A DYR record that the tests run. For a model from another package, one with its fields' names or defaults."""
    if family(model) and (record := _by_model(SAMPLES.read_text(encoding="utf-8")).get(model.model)):
        return record
    values = (field.name if field.default is None else f"{field.default:g}" for field in model.fields if field.dyr)
    return f"1 '{model.model}' 1 {' '.join(values)} /"


def samples(folder: Path) -> str:
    """The first record of each model among the tests' samples, which are not installed with the package."""
    first = _by_model("\n".join(file.read_text(encoding="utf-8") for file in sorted(folder.glob("*.dyr"))))
    return "".join(f"{first[name]}\n" for name in sorted(first))


def _by_model(dyr: str) -> dict[str, str]:
    first: dict[str, str] = {}
    for record in dyr.split("/"):
        if model := next(filter(None, map(INSTALLED.find, re.findall(r"'([^']*)'", record))), None):
            first.setdefault(model.model, " ".join([*record.split(), "/"]))
    return first


def pages() -> dict[str, str]:
    """The text of each page, by its path below `docs`."""
    built_in = sorted(filter(family, INSTALLED.models.values()), key=lambda m: (family(m), m.role, m.model))
    families = {name: list(models) for name, models in groupby(built_in, key=family)}
    index = [f"| [{name}](models/{name}.md) | {_about(name).splitlines()[0]} |" for name in families]
    return {
        "models.md": "\n".join([_INTRODUCTION, "| Family | Holds |", "|---|---|", *index, ""]),
        **{f"models/{name}.md": _page(name, models) for name, models in families.items()},
    }


def _about(name: str) -> str:
    return inspect.cleandoc(import_module(f"{_DEVICES}.{name}").__doc__ or name)


def _page(name: str, models: Sequence[type[Device]]) -> str:
    index = [
        f"| `{role}` | {', '.join(f'[{model.model}](#{model.model.lower()})' for model in alike)} |"
        for role, alike in groupby(models, key=lambda model: model.role)
    ]
    opening = [f"# Models: {name}", "", _about(name), "", "[Models](../models.md) says how to read this page.", ""]
    entries = (line for model in models for line in _entry(model))
    return "\n".join([*opening, "| Role | Models |", "|---|---|", *index, *entries, ""])


def _entry(model: type[Device]) -> Iterator[str]:
    yield from ("", f"## {model.model}", "", inspect.cleandoc(model.__doc__ or ""), "", evidence(model), "")
    yield from ("| Field | Unit | Default | Meaning |", "|---|---|---|---|")
    yield from map(_row, model.fields)


def _row(field: Parameter) -> str:
    default = "" if field.default is None else f"{field.default:g}"
    return f"| {field.name} | {field.unit} | {default} | {meaning(field).replace('|', '&#124;')} |"


def write(docs: Path) -> None:
    for page in docs.glob("models/*.md"):
        page.unlink()
    (docs / "models").mkdir(exist_ok=True)
    for path, text in pages().items():
        (docs / path).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write(Path("docs"))
    SAMPLES.write_text(samples(Path("tests/services/core/devices/samples")), encoding="utf-8")
