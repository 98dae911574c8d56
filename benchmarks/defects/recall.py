"""How many injected defects are found, by size."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import numpy as np

import samesound
from benchmarks.defects import conditions, events
from benchmarks.defects.cases import Injection
from benchmarks.defects.material import excerpt_of
from benchmarks.defects.peer import Peer
from benchmarks.measuring import print_table

INJECTIONS = events.INJECTIONS + conditions.INJECTIONS

Outcomes = defaultdict[tuple[Injection, float, str], list[bool]]


def measure_recall(groups: dict[str, list[Path]], peer: Peer, folder: Path) -> None:
    placed: Outcomes = defaultdict(list)
    theirs: Outcomes = defaultdict(list)
    snr_errors_db: defaultdict[str, list[float]] = defaultdict(list)
    for group, paths in groups.items():
        for excerpt in map(excerpt_of, paths):
            for injection in INJECTIONS:
                for case in injection.cases(excerpt):
                    path = case.write(folder, excerpt.rate_hz)
                    result = samesound.inspect(path, profile=injection.profile)
                    spans = [(p.start, p.end) for p in result.problems if p.kind == injection.kind]
                    their_spans = peer(path, [injection.kind]).spans.get(injection.kind)
                    for truth in case.truths:
                        placed[injection, truth.size, group].append(truth.is_placed(spans))
                        if their_spans is not None:
                            theirs[injection, truth.size, group].append(
                                truth.is_noticed(their_spans)
                            )
                        if injection.kind == "noise" and result.snr_db is not None:
                            snr_errors_db[injection.name].append(result.snr_db - truth.size)

    def row(name: str, own: Sequence[tuple[Injection, float]]) -> list[object]:
        def pooled(outcomes: Outcomes, names: Sequence[str]) -> list[bool]:
            return [each for pair in own for group in names for each in outcomes[*pair, group]]

        everywhere = list(groups)
        columns = [pooled(placed, [group]) for group in groups]
        columns += [pooled(placed, everywhere), pooled(theirs, everywhere)]
        shares = [
            f"{100 * mean(column):.1f}".removesuffix(".0") if column else "–" for column in columns
        ]
        return [name, len(columns[-2]), *shares]

    header = "defects", *groups, "all", "Essentia"
    audible: defaultdict[str, list[tuple[Injection, float]]] = defaultdict(list)
    for injection in INJECTIONS:
        audible[injection.kind] += [(injection, size) for size in injection.audible]
    rows = [row(kind, own) for kind, own in audible.items()]
    print_table("Recall at audible sizes, %", ("kind", *header), rows)
    rows = [
        row(f"{each.name}, {size:g} {each.unit}{' †' * (size in each.other_sizes)}", [(each, size)])
        for each in INJECTIONS
        for size in each.other_sizes + each.audible
    ]
    print_table("Recall against size, % († not counted above)", ("defect", *header), rows)
    rows = [
        [name, *(f"{error:+.1f}" for error in np.percentile(errors_db, [5, 50, 95]))]
        for name, errors_db in snr_errors_db.items()
    ]
    print_table("Error of the SNR, dB", ("added", "5th centile", "median", "95th centile"), rows)
