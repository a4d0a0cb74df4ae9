"""The request that a gRPC message stands for."""

import math

from msgspec.structs import asdict

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.linear.fractional_schemes import Caputo, Scheme
from gridmodes.services.core.options.simulation import Stepping
from gridmodes.services.integration.request import Change, Event, Fault, LineFault, SimulationRequest, Trip
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import approximation_of
from gridmodes.v1 import integration_pb2 as proto


def request_of(scenario: proto.Scenario) -> SimulationRequest:
    given = {key: value for key, value in asdict(from_message(Stepping, scenario)).items() if value is not None}
    events = tuple(event for message in scenario.events for event in _events(message))
    return SimulationRequest(**given, events=events, scheme=_scheme(scenario))


def _scheme(scenario: proto.Scenario) -> Scheme | None:
    match scenario.WhichOneof("fractional"):
        case "oustaloup":
            return approximation_of(scenario.oustaloup)
        case "caputo" if scenario.caputo:
            return Caputo()
    return None


def _events(event: proto.Event) -> tuple[Event, ...]:
    until = event.until_s if event.HasField("until_s") else math.inf
    match event.WhichOneof("action"):
        case "fault":
            return (Fault(event.at_s, event.fault.bus, until, event.fault.r, event.fault.x),)
        case "line_fault":
            on = event.line_fault
            fault = LineFault(event.at_s, on.line, until, on.r, on.x, on.distance)
            return fault.cleared_by_opening(on.reclose_s if on.HasField("reclose_s") else math.inf)
        case "trip":
            return (Trip(event.at_s, event.trip, until),)
        case "change" if until == math.inf:
            return (Change(event.at_s, {event.change.name: event.change.value}, event.change.relative),)
    raise InputError(f"the event at {event.at_s:g} s must be a fault, a trip, or a change with no `until`")
