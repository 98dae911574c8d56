"""What becomes of a decision when its recordings are renamed, or get other audio."""

from collections.abc import Mapping
from dataclasses import replace

from store.rows import DecisionRow

NewAudio = tuple[str, bool]  # its digest, and whether it is a copy of the audio before


def renewed(
    decision: DecisionRow, new_id_of: Mapping[str, str], new_audio: Mapping[str, NewAudio]
) -> DecisionRow:
    """It follows the renames. A verdict on audio that was replaced is void, and its note stays."""
    digests, holds = {}, True
    for member, judged in zip(decision.members, decision.digests, strict=True):
        digest, is_same = new_audio.get(member, (judged, True))
        digests[new_id_of.get(member, member)] = digest
        holds &= is_same or digest == judged
    members, keep, taken_out = sorted(digests), decision.keep, decision.taken_out
    decision = replace(
        decision,
        members=members,
        keep=keep and new_id_of.get(keep, keep),
        taken_out=taken_out and new_id_of.get(taken_out, taken_out),
        digests=[digests[each] for each in members],
    )
    return decision if holds else replace(decision, verdict="undecided", keep=None, taken_out=None)
