"""Inspections as people and Audacity read them."""

import samesound
from app.cli import messages, output
from app.cli.options import Format
from samesound import wording


def print_in_full(result: "samesound.Inspection") -> None:
    if print_error(result):
        return
    output.heading(f"{result.file}: {result.verdict} ({result.profile} profile)")
    loudness = result.loudness or samesound.Loudness()
    codec = wording.codec(result.codec or "")
    depth = f", {result.bit_depth} bits" if result.bit_depth else ""
    form = f"{result.sample_rate:,} Hz, {wording.count(result.channels or 0, 'channel')}{depth}"
    output.line(f"  {wording.clock(result.duration or 0, decimals=1)}, {codec}, {form}")
    for figures in (
        {
            "loudness {:.1f} LUFS": loudness.integrated_lufs,
            "range {:.1f} LU": loudness.range_lu,
            "true peak {:+.1f} dBTP": loudness.true_peak_dbtp,
        },
        {
            "SNR {:.0f} dB": result.snr_db,
            "bandwidth {:,} Hz": result.bandwidth_hz,
            "{:,.1f} clicks a minute": result.clicks_per_minute,
            "{:.3%} clipped": result.clipped_share,
        },
    ):
        if known := [text.format(value) for text, value in figures.items() if value is not None]:
            output.line(f"  {', '.join(known)}")
    output.line()
    if result.problems:
        listed = [
            (
                wording.moment(p.start, p.end),
                "" if p.channel is None else str(p.channel),
                p.severity,
                p.kind,
                p.detail,
            )
            for p in result.problems
        ]
        output.aligned([("time", "channel", "severity", "problem", ""), *listed], indent=2)
    else:
        output.line("  No problems found.")
    output.warnings(result.warnings)


def print_in_brief(result: "samesound.Inspection") -> None:
    from samesound.exports.checks import problem_counts

    if result.error:
        output.line(f"{'error':5} {'':8}  {result.error.message}")
        return
    counts = problem_counts(result).items()
    kinds = ", ".join(f"{kind} ×{count:,}" if count > 1 else kind for kind, count in counts)
    length = wording.clock(result.duration or 0)
    output.line(f"{result.verdict:5} {length:>8}  {result.file}{kinds and f': {kinds}'}")


def print_labels(result: "samesound.Inspection") -> None:
    """Audacity's label file: start, end and text, between tabs."""
    print_error(result)
    for problem in result.problems:
        channel = "" if problem.channel is None else f", channel {problem.channel}"
        text = wording.printable(f"{problem.kind} ({problem.severity}{channel}): {problem.detail}")
        print(f"{problem.start:.6f}\t{problem.end:.6f}\t{text}")


def print_error(result: "samesound.Inspection") -> bool:
    if result.error:
        messages.error(result.error.message)
    return bool(result.error)


def write_summary(summary: "samesound.InspectionSummary", output_format: Format) -> None:
    output.write_one(
        summary,
        output_format,
        print_summary,
        list(samesound.ProblemShare.model_fields),
        lambda totals: [share.model_dump() for share in totals.problems],
    )


def outcomes(summary: "samesound.InspectionSummary") -> str:
    unreadable = f", {summary.unreadable:,} could not be read" if summary.unreadable else ""
    files = wording.count(summary.files, "file")
    return f"{files}: {summary.passed:,} passed, {summary.failed:,} failed{unreadable}"


def print_summary(summary: "samesound.InspectionSummary") -> None:
    output.line()
    output.heading(outcomes(summary))
    shares = [(each.kind, f"{each.files:7,}", f"{each.share:6.1%}") for each in summary.problems]
    output.aligned([("problem", "  files", " share"), *shares], indent=2)


def print_quality(quality: "samesound.Quality") -> None:
    recordings = wording.count(quality.recordings, "recording")
    output.line(f"{quality.summary.files:,} of {recordings} inspected.")
    if not quality.summary.files:
        messages.note("`samesound inspect` inspects those that have no inspection.")
        return
    print_summary(quality.summary)
    histograms = {"Loudness, LUFS": quality.loudness_lufs, "Signal to noise, dB": quality.snr_db}
    for heading, bins in histograms.items():
        output.line()
        output.heading(heading)
        rows = [(wording.between(each.low, each.high), f"{each.files:7,}") for each in bins]
        output.aligned(rows, indent=2)
