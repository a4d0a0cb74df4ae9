"""What a report opens with: the verdict, the key numbers and the critical modes."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from gridmodes.orchestration.report.figure import shown
from gridmodes.orchestration.report.parts.s_plane import POOR_DAMPING
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.text import counted
from gridmodes.v1 import stage_pb2
from gridmodes.v1 import study_pb2 as proto

_LEADERS_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    tone: Literal["bad", "doubtful", "good", "plain"]
    headline: str
    detail: str = ""


@dataclass(frozen=True)
class KeyNumber:
    label: str
    value: str
    note: str = ""


def verdicts(results: Results) -> list[Verdict]:
    """One for each question that the study answers, the gravest first."""
    found = [*_of_ending(results.study), *_of_modes(results), *_of_simulation(results.findings), *_of_sweep(results)]
    found += _of_maps(results.findings)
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
    if not results.variants.empty:
        detail = f"In the base case: {detail[0].lower()}{detail[1:]}"
    if poor:
        detail += f" Damping is below {shown(POOR_DAMPING, '.0%')} in {counted(poor, 'mode')}."
    if not findings["complete"]:
        detail += " The search is incomplete, so there may be more."
    if "stable" not in findings:
        reason = "The search did not cover every place where an unstable mode can lie."
        yield Verdict("doubtful", "Stability is not decided", f"{reason} {detail}")
    elif not findings["stable"]:
        yield Verdict("bad", f"Unstable, with {counted(growing, 'growing mode')}" if growing else "Unstable", detail)
    elif poor:
        yield Verdict("doubtful", "Stable, but poorly damped", detail)
    else:
        yield Verdict("good" if findings["complete"] else "doubtful", "Stable", detail)


def _of_simulation(findings: dict[str, float]) -> Iterator[Verdict]:
    if "synchronism_lost_s" in findings:
        yield Verdict("bad", "Synchronism is lost", f"At {findings['synchronism_lost_s']:.4g} s of the simulation.")
    elif "synchronous" in findings:
        swing = f"Over {findings['simulated_s']:g} s, their widest swing is {findings['widest_swing_deg']:.1f}°."
        yield Verdict("good", "The machines stay in step", swing)
    elif "simulated_s" in findings:
        yield Verdict("plain", f"Simulated {findings['simulated_s']:g} s", f"In {counted(findings['steps'], 'step')}.")


def _of_maps(findings: dict[str, float]) -> Iterator[Verdict]:
    if findings.get("delay_margin_s") == 0:
        yield Verdict("bad", "No delay margin", "The system is unstable even with no delay.")
    elif findings.get("delay_margin_s") == math.inf:
        yield Verdict("good", "Stable at any delay")
    elif "delay_margin_s" in findings:
        yield Verdict("plain", f"Stable up to a delay of {1000 * findings['delay_margin_s']:,.1f} ms")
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
    remarks = [f"The worst is {variant}." for variant in done.variant.head(1)]
    remarks += [f"There is {what} for {count:,}." for what, count in doubts.items() if count]
    detail = " ".join(remarks)
    if unstable:
        yield Verdict("bad", f"Unstable in {unstable:,} of {all_of_them}", detail)
    elif stable:
        sure = stable == len(variants) and not any(doubts.values()) and not (done.damping < POOR_DAMPING).any()
        yield Verdict("good" if sure else "doubtful", f"Stable in {stable:,} of {all_of_them}", detail)
    else:
        yield Verdict("doubtful" if any(doubts.values()) else "plain", f"Solved {len(done):,} of {all_of_them}", detail)


def key_numbers(results: Results) -> Iterator[KeyNumber]:
    found = results.findings
    for mode in results.modes.dropna(subset="damping").nsmallest(1, "damping").to_dict("records"):
        where = f"mode {mode['mode']}, {mode['frequency_hz']:.3f} Hz, {mode['kind']}"
        yield KeyNumber("Least damping found", shown(mode["damping"], ".2%"), where)
    if "tuned_damping" in found:
        yield KeyNumber("Tuned damping", shown(found["tuned_damping"], ".2%"), "with the proposed controller")
    for name, label in (("delay_margin_s", "Delay margin"), ("critical_clearing_s", "Critical clearing time")):
        if name in found:
            yield KeyNumber(label, "unlimited" if math.isinf(found[name]) else f"{1000 * found[name]:,.1f} ms")
    if math.isfinite(found.get("max_step_s", math.inf)):
        fewer = shown(1 - found["decoupled_nonzeros"] / found["jacobian_nonzeros"], ".1%")
        yield KeyNumber("Longest decoupled step", f"{found['max_step_s']:.3g} s", f"with {fewer} fewer entries")
    if "buses" in found:
        yield KeyNumber("Buses", f"{found['buses']:,.0f}", f"{found['load_mw']:,.0f} MW of load")
        yield KeyNumber("Voltages", f"{found['min_voltage']:.3f} – {found['max_voltage']:.3f}", "per unit")
    if "states" in found:
        yield KeyNumber("States", f"{found['states']:,.0f}", f"{counted(found['variables'], 'variable')} in all")


def warnings(study: proto.Study) -> list[stage_pb2.Warning]:
    """The kinds take turns, so that one cannot crowd out the others."""
    seen: Counter[str] = Counter()

    def turn(warning: stage_pb2.Warning) -> int:
        seen[kind := warning.message.partition(": ")[0]] += 1
        return seen[kind]

    return sorted(study.warnings, key=turn)


def critical_modes(results: Results) -> list[dict[Any, Any]]:
    """The modes that the reader can choose, each with its leaders in words."""
    rest = f"and rank <= {_LEADERS_NAMED} and (rank = 1 or share >= 0.005) order by mode, rank"
    leaders: dict[int, list[str]] = {}
    for mode, device, share in results.rows("mode_leaders", "mode, device, share", rest).to_numpy():
        leaders.setdefault(mode, []).append(f"{device} ({shown(share, '.0%')})")
    modes = results.modes.head(len(results.detailed)).to_dict("records")
    return [mode | {"leaders": ", ".join(leaders.get(mode["mode"], []))} for mode in modes]
