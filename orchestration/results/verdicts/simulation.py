"""The verdict of a simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from gridmodes.orchestration.results.text import counted, printable
from gridmodes.orchestration.results.verdicts import Verdict, clauses
from gridmodes.services.core.base.diagnostics import listing
from gridmodes.services.core.options.simulation import EventSection, SimulationSection


def of_simulation(findings: Mapping[str, float], section: SimulationSection | None) -> Verdict:
    seconds = findings["simulated_s"]
    ran = f"Simulated {seconds:g} s in {counted(findings['steps'], 'step')}"
    cut_short = section is not None and seconds < section.until * (1 - 1e-6)
    remarks = list(_remarks(findings))
    if section and cut_short:
        remarks.insert(0, f"The run ENDED EARLY, of {section.until:g} s that were asked for.")
    searched = f"one run of {seconds:g} s"
    if section:
        events = [event_in_words(event) for event in section.events if event.at <= seconds]
        searched += f", with {printable(listing(events)) or 'no event'}"
    left_open = [f"what happens after {seconds:g} s", "other disturbances", "modes that this run does not excite"]
    if "synchronous" not in findings:
        verdict = Verdict("plain", ran, " ".join(remarks), "simulation", searched, clauses(["stability", *left_open]))
        return replace(verdict, tone="doubtful") if cut_short else verdict
    searched += ", for two machines of one island that move 180° apart"
    if "synchronism_lost_s" in findings:
        detail = " ".join([f"That is at {findings['synchronism_lost_s']:.4g} s. {ran}.", *remarks])
        return Verdict("bad", "Synchronism is lost", detail, "simulation", searched, "other disturbances")
    detail = " ".join([f"They swing up to {findings['widest_swing_deg']:.1f}° apart. {ran}.", *remarks])
    left_open.append("whether the swings decay, and voltages and frequency recover")
    verdict = Verdict("good", "The machines stay in step", detail, "simulation", searched, clauses(left_open))
    return replace(verdict, tone="doubtful", reservation="as far as the run got") if cut_short else verdict


def _remarks(findings: Mapping[str, float]) -> Iterator[str]:
    if "simulated_sections" in findings:
        band = "[{simulated_band_low:g}, {simulated_band_high:g}] rad/s with N = {simulated_sections:g}"
        yield f"Fractional orders are approximated on {band.format_map(findings)}."
    if "critical_clearing_s" in findings:
        yield f"The critical clearing time is {1000 * findings['critical_clearing_s']:.1f} ms."


def event_in_words(event: EventSection) -> str:
    when = f"at {event.at:g} s" if event.until is None else f"from {event.at:g} to {event.until:g} s"
    if event.is_line_fault:
        reclosing = f" until {event.reclose:g} s" if event.reclose else ""
        clearing = f", cleared by opening the line{reclosing}" if event.until else ""
        return f"a fault {100 * event.share_of_line:g} % along {event.fault} {when}{clearing}"
    if event.fault:
        return f"a fault at {event.fault} {when}"
    if event.trip:
        return f"a trip of {event.trip} {when}"
    return f"a change of {listing(event.set or event.add, 2)} {when}"
