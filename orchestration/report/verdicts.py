"""A study's answers, in a line each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from gridmodes.orchestration.report.parts.s_plane import POOR_DAMPING
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import shown
from gridmodes.orchestration.study_file.modes import ModesSection
from gridmodes.orchestration.text import counted
from gridmodes.v1 import study_pb2 as proto


@dataclass(frozen=True)
class Verdict:
    tone: Literal["bad", "doubtful", "good", "plain"]
    headline: str
    detail: str = ""


def verdicts(results: Results) -> list[Verdict]:
    """One for each question that the study answers, the gravest first."""
    found = [*_of_ending(results.study), *_of_modes(results), *_of_simulation(results.findings), *_of_sweep(results)]
    found += [*_of_margin(results), *_of_map(results.findings)]
    if not found:
        solved = "The power flow is solved" if "buses" in results.findings else "The study is done"
        found = [Verdict("plain", solved, "The study did not search for the modes of this operating point.")]
    return sorted(found, key=lambda verdict: ("bad", "doubtful", "good", "plain").index(verdict.tone))


def _of_ending(study: proto.Study) -> Iterator[Verdict]:
    if study.status == proto.STUDY_STATUS_FAILED:
        yield Verdict("bad", "The study failed", study.error)
    elif study.status == proto.STUDY_STATUS_CANCELLED:
        yield Verdict("doubtful", "The study was cancelled", "Below is what it had found by then.")


def _of_modes(results: Results) -> Iterator[Verdict]:
    findings, modes = results.findings, results.modes
    if "complete" not in findings:
        return
    growing, poor = int((modes.damping < 0).sum()), int((modes.damping < POOR_DAMPING).sum())
    detail = f"{counted(len(modes), 'mode')} found." if len(modes) else "No mode lies in the range searched."
    if poor:
        detail += f" Damping is below {shown(POOR_DAMPING, '.0%')} in {counted(poor, 'mode')}."
    if findings.get("stable") == 0 and not growing:
        detail = f"What grows lies outside the range searched. {detail}"
    if not findings["complete"]:
        detail += " The search is incomplete, so there may be more."
    if limits := _limits_of(results.file.modes):
        detail += f" Only modes {limits} were sought."
    if "stable" not in findings:
        reason = "The search did not cover every place where an unstable mode can lie."
        verdict = Verdict("doubtful", "Stability is not decided", f"{reason} {detail}")
    elif not findings["stable"]:
        verdict = Verdict(
            "bad", f"Unstable, with {counted(growing, 'growing mode')}" if growing else "Unstable", detail
        )
    elif poor:
        verdict = Verdict("doubtful", "Stable, but poorly damped", detail)
    elif not findings["complete"]:
        verdict = Verdict("doubtful", "Stable", detail)
    else:
        verdict = Verdict("plain" if limits else "good", "Stable", detail)
    yield verdict if results.variants.empty else replace(verdict, headline=f"Base case: {verdict.headline.lower()}")


def _limits_of(section: ModesSection | None) -> str:
    """In words, the region that a study has named. A poorly damped mode may lie outside it."""
    band, damping = (section.frequency_hz, section.damping_below) if section else (None, None)
    limits = [f"of {band[0]:g} to {band[1]:g} Hz"] if band else []
    return " ".join(limits if damping is None else [*limits, f"damped below {100 * damping:g} %"])


def _of_simulation(findings: dict[str, float]) -> Iterator[Verdict]:
    if "synchronism_lost_s" in findings:
        yield Verdict("bad", "Synchronism is lost", f"At {findings['synchronism_lost_s']:.4g} s of the simulation.")
    elif "synchronous" in findings:
        swing = f"Over {findings['simulated_s']:g} s, their widest swing is {findings['widest_swing_deg']:.1f}°."
        yield Verdict("good", "The machines stay in step", swing)
    elif "simulated_s" in findings:
        yield Verdict("plain", f"Simulated {findings['simulated_s']:g} s", f"In {counted(findings['steps'], 'step')}.")


def _of_margin(results: Results) -> Iterator[Verdict]:
    if (margin := results.findings.get("delay_margin_s")) is None or not results.file.margin:
        return
    delay = results.file.margin.parameter
    if results.findings.get("own_delay_stable") == 0:
        own = 1000 * results.findings["own_delay_s"]
        yield Verdict("bad", f"Unstable at its own delay of {own:,.1f} ms", f"That is the study's value of {delay}.")
    if margin == 0:
        yield Verdict("bad", "No delay margin", f"The system is unstable even where {delay} is zero.")
    elif margin == math.inf:
        yield Verdict("good", "Stable at any delay", f"No value of {delay} makes a mode grow.")
    else:
        hertz = results.findings.get("crossing_frequency_hz")
        detail = f"With more of {delay}, a mode{f' of {hertz:.3f} Hz' if hertz else ''} grows."
        yield Verdict("plain", f"Stable up to a delay of {1000 * margin:,.1f} ms", detail)


def _of_map(findings: dict[str, float]) -> Iterator[Verdict]:
    if "map_points" in findings:
        stable, failed = findings["map_stable_points"], findings["map_failed_points"]
        headline = f"Stable at {stable:,.0f} of the map’s {counted(findings['map_points'], 'point')}"
        detail = f"There is no result for {failed:,.0f}." if failed else ""
        yield Verdict("bad" if not (stable or failed) else "doubtful" if failed else "plain", headline, detail)


def _of_sweep(results: Results) -> Iterator[Verdict]:
    variants = results.variants
    if variants.empty:
        return
    done, all_of_them = variants[variants.status == "done"], counted(len(variants), "variant")
    unstable, stable = int(done.stable.eq(False).sum()), int(done.stable.eq(True).sum())
    doubts = {"no result": len(variants) - len(done), "an incomplete search": done.complete.eq(False).sum()}
    remarks = [f"The worst is {row['variant']}{_figure_of(row)}." for row in done.head(1).to_dict("records")]
    remarks += [f"There is {what} for {counted(count, 'variant')}." for what, count in doubts.items() if count]
    if "synchronous" in results.findings and len(done) and not (stable or unstable):
        remarks.append("None loses synchronism, which does not show that its modes are stable.")
    detail = " ".join(remarks)
    if unstable:
        yield Verdict("bad", f"Unstable in {unstable:,} of {all_of_them}", detail)
    elif stable:
        sure = stable == len(variants) and not any(doubts.values()) and not (done.damping < POOR_DAMPING).any()
        yield Verdict("good" if sure else "doubtful", f"Stable in {stable:,} of {all_of_them}", detail)
    else:
        yield Verdict("doubtful" if any(doubts.values()) else "plain", f"Solved {len(done):,} of {all_of_them}", detail)


def _figure_of(variant: dict[Any, Any]) -> str:
    if not math.isnan(variant["synchronism_lost_s"]):
        return f", which loses synchronism at {variant['synchronism_lost_s']:.4g} s"
    if variant["stable"] is False and not variant["damping"] < 0:
        return ""  # it is not the damping that makes it the worst
    if not math.isnan(variant["damping"]):
        return f", with {shown(variant['damping'], '.2%')} of damping at {variant['frequency_hz']:.3f} Hz"
    return "" if math.isnan(variant["min_voltage"]) else f", with a voltage of {variant['min_voltage']:.3f} pu"
