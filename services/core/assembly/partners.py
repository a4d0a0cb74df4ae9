"""Devices whose records refer to a second element, such as a remote bus, that the solved case lacks."""

from collections.abc import Collection, Iterator, Sequence

from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.base.names import owner
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.modeling.parameters import Parameter
from gridmodes.services.core.modeling.placement import Placement


def without_absent_partners(case: Case, placed: Sequence[Placement], notes: list[Note]) -> Iterator[Placement]:
    """The devices, with each such reference set to 0, so that an outage elsewhere does not stop the study."""
    referring = {model: [field for field in model.fields if field.partner] for model in {d.model for d in placed}}
    references = [list(_partners(device, fields)) if (fields := referring[device.model]) else [] for device in placed]
    present = _present(case, placed) if any(references) else set()
    for device, partners in zip(placed, references, strict=True):
        absent = {field: name for field, name in partners if name.lower() not in present}
        for field, name in absent.items():
            state = "running with a machine model" if name.startswith("gen.") else "in service"
            notes.append(Note(f"{device}: {field} is taken as 0, since there is no {name} {state}", device.origin))
        yield device._replace(parameters={**device.parameters, **dict.fromkeys(absent, 0.0)}) if absent else device


def connected_controllers(
    controllers: Sequence[Controller], removed: Collection[str], notes: list[Note]
) -> list[Controller]:
    """The controllers, without those that measure or act on an element that an outage has `removed`."""
    gone = {name.lower() for name in removed} if controllers else set()
    connected = []
    for controller in controllers:
        if lost := [end for end in map(owner, (controller.input, controller.output)) if end.lower() in gone]:
            notes.append(Note(f"{controller.element} is left out: {lost[0]} is out of service or cut off"))
        else:
            connected.append(controller)
    return connected


def _present(case: Case, placed: Sequence[Placement]) -> set[str]:
    branches = (name for branch in case.branches for name in (branch.name, branch.name_from_other_end))
    elements = (*(f"bus.{bus.number}" for bus in case.buses), *(device.name for device in placed), *branches)
    return {name.lower() for name in elements}


def _partners(device: Placement, fields: Sequence[Parameter]) -> Iterator[tuple[str, str]]:
    """Each of these fields that refers to an element, with the element's name."""
    for field in fields:
        if device.parameters[field.name]:
            numbers = {name: abs(int(value)) for name, value in device.parameters.items()}
            texts = {other.name: device.links.get(other.name, "") for other in device.model.fields if other.text}
            yield field.name, field.partner.format(numbers[field.name], **numbers | texts)
