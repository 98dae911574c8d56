import pytest

import samesound
from samesound.sample_archive.synthesis import music
from tests.sounds import cut

SONG, OTHER = music(1, 25), music(2, 25)


def report_of(archive, **options):
    return archive.duplicates(measure=False, **options)


def members(report):
    return [group.members for group in report.groups]


@pytest.mark.parametrize(("verdict", "unique_s"), [("not_duplicate", 50), ("intentional", 25)])
def test_a_dismissed_group_stays_away_until_it_gains_a_member(archive, add, verdict, unique_s):
    add(a=SONG, b=SONG / 2)
    archive.decide(["a", "b"], verdict)
    report = report_of(archive)
    assert (report.groups, report.links, report.summary.dismissed) == ([], [], 1)
    assert (report.summary.reclaimable_bytes, report.summary.unique_seconds) == (0, unique_s)
    [group] = report_of(archive, include_dismissed=True).groups
    assert (group.decision.verdict, group.reclaimable_bytes) == (verdict, 0)
    add(c=SONG / 3)
    [group] = report_of(archive).groups
    assert (group.members, group.decision) == (["a", "b", "c"], None)


def test_a_decision_survives_reindexing_removal_repair_and_a_move(archive, save, tmp_path):
    a, b = save("a.wav", SONG), save("b.wav", SONG / 2)
    for path in a, b:
        archive.add(path)
    archive.decide([a, b], "confirmed", keep=b, note="Heard both.")
    archive.add(save("a.wav", SONG / 3))
    archive.remove(b)
    archive.add(b)
    archive.check(repair=True)
    archive.add(b.rename(tmp_path / "moved.wav"))
    [group] = report_of(archive).groups
    assert (group.decision.verdict, group.decision.note) == ("confirmed", "Heard both.")
    assert group.best == str(tmp_path / "moved.wav")


def test_each_part_of_a_decision_changes_alone_and_can_be_taken_back(archive, twins):
    twins({"a": {}, "b": {}, "c": {}})
    archive.decide(["a", "b", "c"], "intentional", keep="b")
    made = archive.decide(["c", "b", "a"], note="Three editions.")
    assert (made.verdict, made.keep, archive.decisions()) == ("intentional", "b", [made])
    archive.remove("c")
    assert members(report_of(archive)) == []
    archive.decide(["a", "b"], "undecided", keep="", note="")
    assert [group.decision for group in report_of(archive).groups] == [None]


def test_one_member_can_be_taken_out_of_a_group(archive, twins):
    twins({"a": {}, "b": {}, "c": {}})
    archive.decide(list("abc"), note="One is doubtful.")
    for other in "ab":
        archive.decide([other, "c"], "not_duplicate")
    assert members(report_of(archive)) == [["a", "b"]]
    for verdict, expected in ("confirmed", "abc"), ("undecided", "ab"):
        archive.decide(list("abc"), verdict)
        assert members(report_of(archive)) == [list(expected)]


@pytest.mark.parametrize("is_removed_first", [False, True])
def test_a_verdict_does_not_pass_to_other_audio(archive, add, is_removed_first):
    add(a=SONG, b=OTHER)
    archive.decide(["a", "b"], "not_duplicate", note="Two pieces.")
    if is_removed_first:
        archive.remove("b")
    add(b=SONG)
    [group] = report_of(archive).groups
    assert (group.decision.verdict, group.decision.note) == ("undecided", "Two pieces.")


def test_a_link_can_be_dismissed(archive, add):
    add(a=SONG, b=cut(SONG, 5, 20))
    archive.decide(["a", "b"], "intentional")
    assert report_of(archive).links == []
    assert [link.decision.verdict for link in archive.links("a")] == ["intentional"]


@pytest.mark.parametrize(
    ("ids", "options"),
    [("a", {}), ("ax", {}), ("ab", {"keep": "c"}), ("ab", {"verdict": "maybe"})],
)
def test_a_decision_that_makes_no_sense_is_refused(archive, twins, ids, options):
    twins({"a": {}, "b": {}, "c": {}})
    with pytest.raises(samesound.SamesoundError):
        archive.decide(list(ids), note="x", **options)
    assert archive.decisions() == []


def test_reports_within_and_between_collections_and_on_one_recording(archive, add):
    old = {"song": SONG, "fragment": cut(OTHER, 5, 20), "rare": music(3, 12), "rare2": music(3, 12)}
    new = {"remaster": SONG / 2, "other": OTHER}
    add(**old, **new, stray=SONG)
    for collection, names in ("old", old), ("new", new):
        for name in names:
            archive.update(name, collection=collection)
    assert members(report_of(archive, within="old")) == [["rare", "rare2"]]
    report = report_of(archive, between=("old", "new"))
    assert members(report) == [["remaster", "song"]]
    assert [(link.a, link.b) for link in report.links] == [
        ("other", "fragment"),
        ("remaster", "song"),
    ]
    assert [each.unique for each in report.collections] == [["rare", "rare2"], ["other"]]
    assert members(report_of(archive, recording_id="song")) == [["remaster", "song", "stray"]]
    with pytest.raises(samesound.SamesoundError, match="new, old"):
        archive.duplicates(within="olde")


def test_confirming_stores_the_keeper_so_that_no_later_ranking_changes_it(archive, twins):
    twins({"a": {}, "b": {}})
    archive.update("b", collection="masters")
    best = report_of(archive).groups[0].best
    assert archive.decide(["a", "b"], "confirmed").keep == best == "a"
    archive.prefer(collections=["masters"])
    assert (
        archive.decide(["a", "b"], note="Heard.").keep == report_of(archive).groups[0].best == "a"
    )
    assert archive.decide(["a", "b"], "undecided").keep is None
    assert report_of(archive).groups[0].best == "b"


def test_confirming_what_is_not_linked_gives_a_warning_and_no_keeper(cli, twins):
    twins({"a": {}})
    twins({"b": {}})
    done = cli("decide", "a", "b", "--verdict", "confirmed")
    assert 'No link is known between "a" and "b"' in done.stderr
    assert "keep" not in done.stdout


@pytest.mark.parametrize("count", [3, 12])
def test_taking_one_out_leaves_the_rest_a_group_and_can_be_undone(archive, twins, count):
    names = [f"{number:02}" for number in range(count)]
    twins({name: {} for name in names})
    archive.decide(names, "confirmed", keep="00")
    assert len(archive.take_out("00")) == count - 1
    [group] = report_of(archive).groups
    assert (group.members, group.decision) == (names[1:], None)
    archive.put_back("00")
    assert members(report_of(archive)) == [names]
    with pytest.raises(samesound.SamesoundError, match="has not been taken out"):
        archive.put_back("00")


def test_a_filtered_queue_is_decided_at_once_but_no_part_of_a_group_is_overruled(
    cli, archive, twins
):
    for names in ["a1", "a2"], ["b1", "b2"], ["c1", "c2", "c3"], ["d1", "d2"]:
        twins({name: {"title": "waltz" if name < "d" else "march"} for name in names})
    archive.decide(["b1", "b2"], "not_duplicate")
    archive.decide(["c2", "c3"], "intentional")
    filters = "--all", "--kind", "exact", "--search", "waltz"
    assert len(cli.json("review", *filters[1:])) == 2
    [made] = cli.json("decide", *filters, "--verdict", "confirmed", "--by", "Anna")
    assert (made["members"], made["keep"], made["decided_by"]) == (["a1", "a2"], "a1", "Anna")
    assert sorted(case.members[0] for case in archive.review_queue()) == ["c1", "d1"]


def test_the_history_keeps_what_later_decisions_replace(archive, twins, tmp_path):
    twins({"a": {}, "b": {}})
    archive.decide(["a", "b"], "intentional", by="Anna")
    archive.decide(["a", "b"], "confirmed", keep="b", by="Ben")
    archive.protect(tmp_path, by="")
    archive.check(repair=True)
    archive.remove("a")
    told = [(each.by, each.verdict or each.action, each.keep) for each in archive.history()]
    assert told == [
        (None, "protected", None),
        ("Ben", "confirmed", "b"),
        ("Anna", "intentional", None),
    ]
    assert archive.history("a") == archive.history()[1:]


def test_a_rule_that_fits_no_recording_is_named(archive, twins, tmp_path):
    twins({"a": {}})
    archive.update("a", collection="masters")
    assert archive.prefer(collections="masters", folders=tmp_path, formats=".WAV").warnings == []
    chosen = archive.prefer(collections="mastres", folders=tmp_path / "x", formats="flca")
    assert (
        chosen.warnings[0] == 'No recording is in the collection "mastres". Did you mean "masters"?'
    )
    assert len(chosen.warnings) == 3
    with pytest.raises(samesound.SamesoundError, match="no such folder"):
        archive.protect(tmp_path / "mastres")
