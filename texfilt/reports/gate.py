"""The regression gate: compare a report with a baseline."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from xml.etree import ElementTree

from texfilt.errors import UsageError
from texfilt.reports.record import COUNTS, METRICS, Record, Report
from texfilt.reports.text import changed_settings, first_of, printable

# Decibels, decibels, a share of the baseline's MAE, and SSIM's own units. Another processor
# rounds differently, which moves a score by under a tenth of these.
TOLERANCES = {"psnr": 0.05, "snr": 0.05, "mae": 0.01, "ssim": 0.002}


@dataclass(frozen=True)
class Verdict:
    name: str
    problems: list[str]


def check(
    report: Report, baseline: Report | None, tolerances: Mapping[str, float], floor: float | None
) -> list[Verdict]:
    """A verdict for each file of the baseline, and for each new file that failed.

    With a `floor` on PSNR, every file gets one.
    """
    scores = [each.score(m) for each in (baseline or report).records for m in METRICS]
    if all(each is None for each in scores) and (baseline or not report.exit_status):
        what = "baseline" if baseline else "report"
        raise UsageError(f"the {what} has no scores; make it with --reference")
    now, before = _by_name(report), _by_name(baseline) if baseline else {}
    verdicts = [
        Verdict(name, list(_problems(now.get(name), before.get(name), tolerances, floor)))
        for name in before | now
        if name in before or now[name].status == "failed" or floor is not None
    ]
    if report.interrupted:
        verdicts.append(Verdict("the run", ["it was interrupted"]))
    return verdicts


def changes(report: Report, baseline: Report) -> Iterator[str]:
    """What is not as it was when the baseline was made. None of it fails the gate."""
    before, by_setting = _by_name(baseline), defaultdict(list)
    for name, now in _by_name(report).items():
        if (old := before.get(name)) is None:
            yield f"{name}: it is new, so the baseline does not hold it to anything"
            continue
        for role, digest in now.digests.items():
            if old.digests.get(role, digest) != digest:
                yield f"{name}: its {role} has changed since the baseline"
        if changed := changed_settings(old, now.method, now.parameters):
            by_setting[changed].append(name)
    for changed, names in by_setting.items():
        yield f"{first_of(names)}: the preset has changed since the baseline: {changed}"


def _by_name(report: Report) -> dict[str, Record]:
    named: dict[str, Record] = {}
    for record in report.records:
        name = f"{record.preset}: {record.name}" if record.preset else record.name
        if named.setdefault(name, record) is not record:
            raise UsageError(f"{name} is in one report twice, so it cannot be paired")
    return named


def _problems(
    now: Record | None, before: Record | None, tolerances: Mapping[str, float], floor: float | None
) -> Iterator[str]:
    if now is None or now.status == "failed":
        yield f"it failed: {now.error}" if now else "it is missing"
        return
    for count, words in zip(COUNTS, ("have lost their value", "have another alpha"), strict=True):
        old, new = (getattr(each, count, None) or 0 for each in (before, now))
        if new > old:
            yield f"{new:,} pixels {words}" + f", where the baseline has {old:,}" * bool(before)
    if floor is not None and (psnr := now.score("psnr")) is None:
        yield "it has no PSNR"
    elif floor is not None and psnr is not None and psnr < floor:
        yield f"PSNR is {psnr:.2f}, under the floor of {floor:g}"
    # Against its own approved result a file is perfect, and only the floor says how near is enough.
    if before is not None and not (floor is not None and before.mae == 0):
        for metric in METRICS:
            old, new, label = before.score(metric), now.score(metric), metric.upper()
            if old is None or old == new:
                continue
            if new is None:
                yield f"it lost its {label}"
            elif metric == "mae" and new - old > tolerances[metric] * old:
                yield f"MAE rose by {new - old:.4g}, from {old:.4g} to {new:.4g}"
            elif metric != "mae" and old - new > tolerances[metric]:
                form = ".4f" if metric == "ssim" else ".2f"
                yield f"{label} fell by {old - new:{form}}, from {old:{form}} to {new:{form}}"


def as_junit(verdicts: list[Verdict]) -> bytes:
    failures = str(sum(bool(verdict.problems) for verdict in verdicts))
    counts = {"tests": str(len(verdicts)), "failures": failures, "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="texfilt check")
    for verdict in verdicts:
        case = ElementTree.SubElement(
            suite, "testcase", classname="texfilt", name=printable(verdict.name)
        )
        if verdict.problems:
            message = printable("; ".join(verdict.problems))
            ElementTree.SubElement(case, "failure", message=message).text = message
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
