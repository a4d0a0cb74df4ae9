"""Lists the public surface, a promise on each line: ./run python tests/surface/listing.py > tests/surface/promised.txt

It starts the local stack, and runs a small study there. A line that ends in `required` is a demand on the user.
"""

import inspect
import json
import pkgutil
from importlib import import_module

import click
import httpx
import msgspec.inspect
from click.testing import CliRunner
from google.protobuf import descriptor_pb2

import gridmodes
from gridmodes import examples, modeling, v1
from gridmodes.db import views
from gridmodes.deploy.stack import ensure_running
from gridmodes.orchestration.command import COMMANDS, main
from gridmodes.orchestration.study_file import StudyFile

REQUIRED = " required"
_TOML_TYPES = {"Str": "text", "Float": "number", "Int": "integer", "Bool": "boolean", "Dict": "table"}
_OF_MODEL = ("E", "A", "B", "C", "D", "variables", "inputs", "outputs", "delayed", "fractional")
_OF_MODELING = {
    modeling.Device: "model role traits define problems doubts droop_of impedance_of",
    modeling.Exciter: "field_voltage",
    modeling.Governor: "mechanical_power",
    modeling.Stabilizer: "output",
    modeling.Traits: "forms_grid angle speed inertia synchronous reactance governs rating controls_voltage converter "
    "electromagnetic compensator share",
    modeling.Diagram: "lag sensor servo lead_lag washout integrator pi deadband gain limit delay frequency state rate "
    "phasor_state phasor_rate algebraic equate require part terminal setpoint input port is_fed read voltage drive "
    "add_to inject finds publish initial starts_with warn expect dynamic_network network_rate inductor "
    "terminal_capacitor in_circuit",
}


def surface():
    client = gridmodes.Client()
    parts = commands(), answers(), keys("", msgspec.inspect.type_info(StudyFile)), columns(client), python(client)
    bundled = (f"example {name}" for name in examples.names())
    return sorted({line for part in (*parts, bundled, plug_ins(), protos(), deployments()) for line in part})


def commands():
    for name in COMMANDS:
        yield f"command {name}"
        for place, parameter in enumerate(main.get_command(None, name).params, start=1):
            for word in parameter.opts if isinstance(parameter, click.Option) else [f"argument-{place}"]:
                yield from _entry(f"command {name} {word}", parameter.required)
                yield from (
                    f"command {name} {word} takes {choice}" for choice in getattr(parameter.type, "choices", ())
                )


def answers():
    """The keys that `--json` prints."""

    def paths(prefix, value):
        if isinstance(value, dict):
            for key, item in value.items():
                yield f"{prefix}.{key}"
                yield from paths(f"{prefix}.{key}", item)
        elif isinstance(value, list) and value:
            yield from paths(f"{prefix}[]", value[0])

    for call in ("modes two-area", "list --limit 1", "status", "env"):
        printed = CliRunner().invoke(main, f"{call} --json", catch_exceptions=False).stdout
        yield from paths(f"json {call.split()[0]}", json.loads(printed))


def keys(path, kind):
    """What a study file may hold at this path."""
    name = type(kind).__name__.removesuffix("Type")
    if name == "Struct":
        path += f"({kind.tag})" if kind.tag else ""
        yield f"key {path or '.'}"
        for field in kind.fields:
            yield from _entry(f"key {path}.{field.encode_name}", field.required)
            if field.default not in (msgspec.NODEFAULT, None, (), ""):
                yield f"key {path}.{field.encode_name} defaults to {json.dumps(field.default)}"
            yield from keys(f"{path}.{field.encode_name}", field.type)
    elif name in ("Union", "Metadata"):
        for member in getattr(kind, "types", None) or [kind.type]:
            yield from keys(path, member)
    elif name in ("List", "VarTuple", "Tuple"):
        for item in getattr(kind, "item_types", None) or [kind.item_type]:
            yield from keys(f"{path}[]", item)
    elif name == "Literal":
        yield from (f"key {path} takes {json.dumps(word)}" for word in kind.values)
    elif name != "None":
        yield f"key {path} takes {_TOML_TYPES[name]}"


def columns(client):
    found = client.sql(
        "select attrelid::regclass::text, attname, format_type(atttypid, null) from pg_attribute"
        f" where attnum > 0 and attrelid = any('{{{','.join(views.public_names())}}}'::regclass[])"
    )
    for view, column, kind in found.to_numpy():
        yield from (f"view {view}", f"view {view}.{column} is {kind}")


def python(client):
    study = client.run({"system": {"A": [[-1]]}, "modes": {"all": True}})
    yield from (f"python {name}" for name in gridmodes.__all__)
    yield from (f"python Study.model().{name}" for name in _OF_MODEL if hasattr(study.model(), name))
    yield from _parameters("python Client", gridmodes.Client)
    for thing in (client, study, study.figures()["s-plane"]):
        for name, member in inspect.getmembers(thing):
            if not name.startswith("_"):
                yield (line := f"python {type(thing).__name__}.{name}")
                yield from _parameters(line, member) if callable(member) else ()


def plug_ins():
    """The names of `gridmodes.modeling`, what the guide names of its classes, and the arguments of the calls."""
    for owner, members in _OF_MODELING.items():
        for name in members.split():
            member = getattr(owner, name)
            yield (line := f"python modeling.{owner.__name__}.{name}")
            if inspect.isfunction(member) and owner is modeling.Diagram:
                yield from _parameters(line, getattr(modeling.Diagram(), name))
    for name in modeling.__all__:
        yield (line := f"python modeling.{name}")
        if (member := getattr(modeling, name)).__module__ == modeling.per_unit.__module__:
            yield from _parameters(line, member)


def _parameters(line, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values(), start=1):
        optional = parameter.default is not parameter.empty
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        yield from _entry(f"{line} {parameter.name}", not optional and not variadic)
        if optional:
            yield f"{line} {parameter.name} defaults to {parameter.default!r}"
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            yield f"{line} {parameter.name} is argument {place}"


def protos():
    def of_enums(scope, enums):
        return (f"proto {scope}.{e.name}.{value.name} = {value.number}" for e in enums for value in e.value)

    def of_messages(scope, messages):
        for message in messages:
            yield f"proto {(name := f'{scope}.{message.name}')}"
            for field in message.field:
                kind = field.type_name.lstrip(".") or field.Type.Name(field.type).removeprefix("TYPE_").lower()
                label = "repeated " * (field.label == field.LABEL_REPEATED) + "optional " * field.proto3_optional
                chosen = field.HasField("oneof_index") and not field.proto3_optional
                group = f" in {message.oneof_decl[field.oneof_index].name}" if chosen else ""
                yield f"proto {name}.{field.name} = {field.number}, {label}{kind}{group}"
            yield from (*of_messages(name, message.nested_type), *of_enums(name, message.enum_type))

    for module in pkgutil.iter_modules(v1.__path__):
        if module.name.endswith("_pb2"):
            described = import_module(f"{v1.__name__}.{module.name}").DESCRIPTOR.serialized_pb
            file = descriptor_pb2.FileDescriptorProto.FromString(described)
            yield from (*of_messages(file.package, file.message_type), *of_enums(file.package, file.enum_type))
            for service in file.service:
                for call in service.method:
                    given = "stream " * call.client_streaming + call.input_type.lstrip(".")
                    answer = "stream " * call.server_streaming + call.output_type.lstrip(".")
                    yield f"rpc {file.package}.{service.name}.{call.name} takes {given}, returns {answer}"


def deployments():
    stack = ensure_running()
    with httpx.Client(base_url=stack.prefect_url, auth=tuple(stack.prefect_auth.split(":", 1)), trust_env=False) as api:
        flows = {flow["id"]: flow["name"] for flow in api.post("/flows/filter", timeout=60).json()}
        for deployment in api.post("/deployments/filter", timeout=60).json():
            yield (line := f"deployment {flows[deployment['flow_id']]}/{deployment['name']}")
            schema = deployment["parameter_openapi_schema"]
            for name in schema["properties"]:
                yield from _entry(f"{line} {name}", name in schema["required"])


def _entry(line, required):
    return [line, line + REQUIRED] if required else [line]


if __name__ == "__main__":
    print(*surface(), sep="\n")
