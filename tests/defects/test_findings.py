import pytest

from samesound.defects.detectors.gaps import GAP
from samesound.defects.detectors.impulses.classification import CLICK
from samesound.defects.findings import MOST_LISTED, Finding, FindingLog, summarised


def test_endless_clicks_are_counted_but_not_all_kept():
    log = FindingLog()
    log.add(Finding(CLICK, 5.0 * n, 5.0 * n, -20, 0) for n in range(12_000))
    assert len(log.events()) <= 5000
    listed = summarised(log.events())
    assert len(listed) <= MOST_LISTED
    assert sum(finding.count for finding in listed) == 12_000


def test_a_gap_explains_clicks_on_its_own_channel_alone():
    log = FindingLog()
    log.add([Finding(GAP, 1, 2, 1000, 0), *(Finding(CLICK, 2, 2, -20, c) for c in (0, 1))])
    assert [(f.defect, f.channel) for f in summarised(log.events())] == [(GAP, 0), (CLICK, 1)]


@pytest.mark.parametrize(
    ("sure_s", "is_listed"),
    [([], False), ([3], False), ([3, 20], True), ([3, 200], False), ([1, 2], False)],
    ids=["alone", "beside one", "among two", "far from one", "beside the edges of a gap"],
)
def test_a_doubtful_click_is_listed_only_among_sure_ones(sure_s, is_listed):
    log = FindingLog()
    log.add([Finding(GAP, 1, 2, 1000), Finding(CLICK, 10, 10, -30, 0, is_doubtful=True)])
    log.add(Finding(CLICK, at_s, at_s, -20, channel) for at_s in sure_s for channel in (0, 1))
    assert any(event.start_s == 10 for event in log.events()) == is_listed


def test_a_doubtful_gap_that_is_listed_explains_its_edges():
    log = FindingLog()
    log.add(Finding(GAP, at_s, at_s + 1, 1000, is_doubtful=at_s == 5) for at_s in (1, 3, 5))
    log.add([Finding(CLICK, 5, 5, -20, 0)])
    assert [event.defect for event in log.events()] == 3 * [GAP]
