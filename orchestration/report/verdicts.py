"""A study's answers, in a line each."""

from collections.abc import Iterator
from dataclasses import replace

from google.protobuf.json_format import MessageToDict

from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.results.doubts import doubt_of
from gridmodes.orchestration.results.verdicts import Verdict
from gridmodes.orchestration.results.verdicts.sweep import of_passes, of_sweep
from gridmodes.v1 import study_pb2 as proto


def verdicts(results: Results) -> list[Verdict]:
    """One for each question that the study answers, the gravest first."""
    found = [*_of_ending(results.study), *_of_analyses(results), *of_sweep(results.findings, results.variants)]
    if results.variants and results.reader.rows("criteria", "damping"):
        found.insert(0, of_passes(results.criteria, results.findings, results.variants))
    found = found or [_of_power_flow(results)]
    return sorted(found, key=lambda verdict: ("bad", "doubtful", "good", "plain").index(verdict.tone))


def _of_power_flow(results: Results) -> Verdict:
    solved = "The power flow is solved" if "buses" in results.findings else "The study is done"
    detail = "The study did not search for the modes of this operating point."
    if doubt := doubt_of(results.reader):
        return Verdict("doubtful", f"{solved}, at a doubtful operating point", f"{detail} What is doubtful: {doubt}.")
    return Verdict("plain", solved, detail)


def _of_ending(study: proto.Study) -> Iterator[Verdict]:
    if study.status == proto.STUDY_STATUS_FAILED:
        yield Verdict("bad", "The study failed", study.error)
    elif study.status == proto.STUDY_STATUS_CANCELLED:
        yield Verdict("doubtful", "The study was cancelled", "Below is what it had found by then.")


def _of_analyses(results: Results) -> Iterator[Verdict]:
    """Those that the command prints. In a sweep they are the base case's."""
    for fields in MessageToDict(results.study.details).get("verdicts", []):
        verdict = Verdict(**fields)
        headline = ", ".join(filter(None, [verdict.headline, verdict.reservation]))
        if results.variants:
            headline = f"Base case: {headline[0].lower()}{headline[1:]}"
        yield replace(verdict, headline=headline, detail="\n".join([verdict.detail, *verdict.grounds]))
