"""An alignment → how far it can be stretched toward its recording's own start and end.

A quiet opening or a fade leaves nothing to match under hiss. The work is taken to go on there if
nothing of it is missing, and for as long as the query holds no sound of its own.
"""

from typing import NamedTuple

import numpy as np

from fingerprint.extraction.content import LOUD_PERCENTILE
from fingerprint.extraction.packing import DISTINCT_CONTRAST_DB, Peaks
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.evidence import evidence_on_line
from fingerprint.matching.spans import peaks_between

# Check a change to these tuned numbers with `python -m benchmarks tapes`.
MAX_REACH_S = 60.0
INNER_S = 15.0  # of the alignment's end, which gives the line's slope and the gain
MIN_INNER_PEAKS = 11  # with fewer, the slope is that of the whole alignment
MISSING_PEAKS_A_SECOND, MISSING_PEAKS = 1.5, 8  # so many may be missing by chance
# So many events of its own within so long show that the query has gone on to something else.
OTHER_SOUND_EVENTS, OTHER_SOUND_WITHIN_S = 3, 2.0
OTHER_SOUND_RANGE_DB = 15.0  # below the query's loud peaks
EVENT_DECIMALS = 1  # peaks in the same tenth of a second are one event


class Edge(NamedTuple):
    query_s: float
    recording_s: float


def extend(
    alignment: Alignment, recording: Peaks, query: Peaks, limit: Edge, loud_db: float
) -> Edge:
    """Return the alignment's start or end, moved along its line toward `limit`.

    `limit` is where the query and the recording start, or where they end. The edge stays put if
    that is far away, or if too many of the recording's peaks on the way are missing: then the work
    was cut there. Otherwise it moves until the query has a sound of its own.
    """
    evidence = alignment.evidence
    direction = 1 if limit.recording_s > evidence[0]["recording_s"] else -1
    last = evidence[-1 if direction > 0 else 0]
    edge = Edge(float(last["query_s"]), float(last["recording_s"]))
    inner = evidence[np.abs(evidence["recording_s"] - edge.recording_s) <= INNER_S]
    has_slope = len(inner) >= MIN_INNER_PEAKS
    tempo = Alignment(alignment.number, inner, 0).tempo if has_slope else alignment.tempo

    def further(seconds: float) -> Edge:
        return Edge(
            edge.query_s + direction * seconds / tempo, edge.recording_s + direction * seconds
        )

    room_s = direction * (limit.query_s - edge.query_s) * tempo
    reach_s = max(0.0, min(direction * (limit.recording_s - edge.recording_s), room_s))
    if reach_s > MAX_REACH_S:
        return edge
    start, end = sorted([further(-float(np.ptp(inner["recording_s"]))), further(reach_s)])
    spans_s = (start.recording_s, end.recording_s), (start.query_s, end.query_s)
    line = evidence_on_line(recording, query, *spans_s, alignment.pitch, loud_db)
    beyond_s = direction * (line["recording_s"] - edge.recording_s)
    line, beyond_s = line[beyond_s > 0], beyond_s[beyond_s > 0]
    excused = MISSING_PEAKS + MISSING_PEAKS_A_SECOND * reach_s + line["found_in_query"].sum()
    if line["missing_in_query"].sum() > excused:
        return edge

    # Past the recording's last peak there is no evidence, so any loud sound is the query's own.
    silent_from_s = float(beyond_s.max(initial=0))
    tail = peaks_between(query, further(silent_from_s).query_s, further(reach_s).query_s)
    heard = peaks_between(query, start.query_s, end.query_s)
    heard_db = np.percentile(heard["level_db"], LOUD_PERCENTILE)
    is_loud = tail["level_db"] > heard_db - OTHER_SOUND_RANGE_DB
    tail = tail[is_loud & (tail["contrast_db"] >= DISTINCT_CONTRAST_DB)]
    on_line_s = np.repeat(beyond_s, np.rint(line["query_only_events"]).astype(np.int64))
    in_tail_s = np.unique(np.round(np.abs(tail["time_s"] - edge.query_s) * tempo, EVENT_DECIMALS))
    events_s = np.sort(np.concatenate([on_line_s, in_tail_s]))
    lengths_s = events_s[OTHER_SOUND_EVENTS - 1 :] - events_s[: 1 - OTHER_SOUND_EVENTS]
    onsets_s = events_s[: len(lengths_s)][lengths_s <= OTHER_SOUND_WITHIN_S]
    return further(float(onsets_s[0]) if len(onsets_s) else reach_s)
