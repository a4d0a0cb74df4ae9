"""The signals of a grid that belong to no device: those of buses and branches, and centres of inertia."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from gridmodes.services.core.assembly.frequency_divider import bus_frequencies
from gridmodes.services.core.base.arrays import Sparse
from gridmodes.services.core.dae.linear_part import Relation
from gridmodes.services.core.devices.meters import BranchMeter, InjectionMeter, VoltageMeter
from gridmodes.services.core.grid.admittance import admittance_matrix, branch_admittances
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.placement import Placement

_BUS_METERS: dict[str, type[Device]] = {
    "v": VoltageMeter,
    "angle": VoltageMeter,
    "p": InjectionMeter,
    "q": InjectionMeter,
}
_AT_OTHER_END = {"p": "p_to", "q": "q_to", "p_to": "p", "q_to": "q"}


class GridInstruments:
    def __init__(self, case: Case, devices: Sequence[Placement]) -> None:
        self._case, self._devices = case, devices

    def names(self, prefix: str = "") -> Iterator[str]:
        buses, branches = (kind.startswith(prefix[: len(kind)]) for kind in ("bus.", "branch."))
        if buses:
            yield from (f"bus.{bus.number}.{signal}" for bus in self._case.buses for signal in _BUS_METERS)
        if branches:
            yield from (f"{branch.name}.{signal}" for branch in self._case.branches for signal in BranchMeter.signals)
        yield from (*self._centres, *(self._frequencies if buses else ()))

    def aliases(self) -> Iterator[str]:
        yield from (
            f"{branch.name_from_other_end}.{signal}" for branch in self._case.branches for signal in _AT_OTHER_END
        )

    def provide(self, wanted: Collection[str]) -> Iterable[Placement | Relation]:
        provided: dict[object, Placement | Relation] = {}
        for key in wanted:
            element, _, signal = key.rpartition(".")
            if element in self._buses and signal in _BUS_METERS:
                meter = _BUS_METERS[signal]
                provided[element, meter] = Placement(element, meter, {}, {"bus": element.removeprefix("bus.")})
            elif element in self._buses and signal in ("i_re", "i_im"):
                provided[key] = self._injected_current(key, self._buses[element])
            elif element in self._branches:
                provided[element] = self._branch_meter(self._branches[element])
            elif element in self._reversed and signal in _AT_OTHER_END:
                provided[key] = Relation(key, {key: -1.0, f"{self._reversed[element]}.{_AT_OTHER_END[signal]}": 1.0})
            elif key in self._centres:
                provided[key] = self._centre_of_inertia(key)
            elif key in self._sums:
                provided[key] = self._sum(*self._sums[key])
        if any(key.endswith(".frequency") and key in self._frequencies for key in wanted):
            return [*provided.values(), *self._frequencies.values()]  # each depends on all the others
        return provided.values()

    @cached_property
    def _frequencies(self) -> dict[str, Relation]:
        return bus_frequencies(self._case, self._devices)

    @cached_property
    def _sums(self) -> dict[str, tuple[str, Mapping[str, float]]]:
        sums = ((f"{d.name}.{signal}", weights) for d in self._devices for signal, weights in d.sums.items())
        return {name.lower(): (name, weights) for name, weights in sums}

    @cached_property
    def _present(self) -> set[str]:
        return {device.name for device in self._devices}

    def _sum(self, name: str, weights: Mapping[str, float]) -> Relation:
        """Over the devices that run."""
        return Relation(
            name, {name: -1.0} | {k: w for k, w in weights.items() if k.rpartition(".")[0] in self._present}
        )

    @cached_property
    def _buses(self) -> dict[str, int]:
        return {f"bus.{bus.number}": k for k, bus in enumerate(self._case.buses)}

    @cached_property
    def _branches(self) -> dict[str, int]:
        return {branch.name.lower(): k for k, branch in enumerate(self._case.branches)}

    @cached_property
    def _reversed(self) -> dict[str, str]:
        """The branches by their names from the other end, which a device's record or a study may use."""
        return {branch.name_from_other_end.lower(): branch.name for branch in self._case.branches}

    @cached_property
    def _centres(self) -> dict[str, list[Placement]]:
        """The machines of the whole grid, and of each area."""
        area = {str(bus.number): bus.area for bus in self._case.buses}
        centres: dict[str, list[Placement]] = {}
        for machine in (device for device in self._devices if device.inertia):
            for name in ("coi.omega", f"coi.{area[machine.links['bus']]}.omega"):
                centres.setdefault(name, []).append(machine)
        return centres

    @cached_property
    def _admittance(self) -> Sparse:
        return admittance_matrix(self._case).tocsr()

    @cached_property
    def _branch_admittances(self) -> list[tuple[complex, ...]]:
        return list(zip(*(part.tolist() for part in branch_admittances(self._case)), strict=True))

    def _injected_current(self, name: str, row: int) -> Relation:
        Y, weights = self._admittance, {name: -1.0}
        for k in range(Y.indptr[row], Y.indptr[row + 1]):
            y = Y.data[k] if name.endswith("re") else -1j * Y.data[k]
            bus = self._case.buses[Y.indices[k]].number
            weights |= {f"bus.{bus}.v_re": y.real, f"bus.{bus}.v_im": -y.imag}
        return Relation(name, weights)

    def _branch_meter(self, index: int) -> Placement:
        branch = self._case.branches[index]
        parts = (part for y in self._branch_admittances[index] for part in (y.real, y.imag))
        parameters = dict(zip((field.name for field in BranchMeter.fields), parts, strict=True))
        return Placement(branch.name, BranchMeter, parameters, {"bus": str(branch.from_bus), "to": str(branch.to_bus)})

    def _centre_of_inertia(self, name: str) -> Relation:
        inertia = {unit.mean_speed: unit.inertia * unit.site.base_mva for unit in self._centres[name]}
        total = sum(inertia.values())
        return Relation(name, {name: -1.0} | {speed: share / total for speed, share in inertia.items()})
