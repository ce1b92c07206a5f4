"""Scores of a locator: whether it finds each forced oscillation, and names its source."""

from collections.abc import Sequence

from ...methods.forced.lines import DECISIVE_S
from ...methods.forced.results import Oscillation
from ..cases.sources import SourceRecord, TrueSource
from ..metric import Metric, Row, Tables, score

_NEAR = 0.03  # of a source's frequency, or the record's resolution if that is more

SOURCE_METRICS = {
    "verdict_error": Metric("Records with any error", "%", "lower", 0.02, "share"),
    "source_detected": Metric("Source detected", "%", "higher", 0.02, "share"),
    "source_named": Metric("Measured source named", "%", "higher", 0.02, "share"),
    "source_none": Metric("Unmeasured source: none named", "%", "higher", 0.02, "share"),
    "source_wrong": Metric("Wrong site named", "%", "lower", 0.01, "share"),
    "false_alarm": Metric("False alarm without forcing", "%", "lower", 0.01, "share"),
}


def source_rows(found: Sequence[Oscillation] | None, record: SourceRecord) -> Tables:
    """The scores, and what was said of each source. None, from a failed trial, scores the worst.

    An oscillation is a claim if it is called forced or given a source. Each source takes the first
    that lies at its frequency; on a short record, that may be undecided.
    """
    duration = record.recording.end - record.recording.start
    kinds = ("forced", "undecided") if duration < DECISIVE_S else ("forced",)
    claims = [each for each in found or () if each.kind == "forced" or each.source is not None]
    scores: list[Row] = []
    rows: list[Row] = []
    all_right = True
    for number, source in enumerate(record.sources, start=1):
        near = [each for each in found or () if _order(each, source, duration) == 1]
        match = next((each for each in near if each.kind in kinds or each in claims), None)
        right = match is not None and match.source in (source.names or {None})
        all_right &= right
        label = f"source {number}"
        scores.append(score("source_detected", match is not None and match.kind in kinds, label))
        scores.append(score("source_named" if source.names else "source_none", right, label))
        rows.append(
            {
                "grid": record.grid,
                "site": source.site,
                "device": source.device,
                "frequency_hz": source.frequency_hz,
                "measured": bool(source.names),
                "kind": match.kind if match else None,
                "named": match.source if match else None,
                "right": right,
            }
        )

    wrong = stray = found is None
    for claim in claims:
        makers = [source for source in record.sources if _order(claim, source, duration)]
        stray |= not makers
        wrong |= claim.source is not None and not any(claim.source in s.names for s in makers)
    scores.append(score("source_wrong", wrong) if record.sources else score("false_alarm", stray))
    scores.append(score("verdict_error", wrong or stray or not all_right))
    return {"scores": scores, "sources": rows}


def _order(found: Oscillation, source: TrueSource, duration: float) -> int:
    """Which harmonic of the source an oscillation is: 1 for the fundamental, and 0 for none."""
    order = max(1, round(found.frequency_hz / source.frequency_hz))
    apart = abs(found.frequency_hz - order * source.frequency_hz)
    return order if apart < max(_NEAR * source.frequency_hz, 1 / duration) else 0
