from types import SimpleNamespace

from samesound.duplicates.lineage import origins_of
from samesound.duplicates.proof.models import Findings, Proof

MEMBERS = [SimpleNamespace(id=f"s{n}", sound=n, lossless=True, bit_depth=16) for n in (1, 2, 3)]


def proof(source, probability, residual_db):
    found = Findings(is_held=None)
    return Proof(
        kind="near",
        a=found,
        b=found,
        source=source,
        source_probability=probability,
        residual_db=residual_db,
    )


def parents(proofs):
    return [origin.parent for origin in origins_of(MEMBERS, proofs).values()]


def test_a_derivative_is_a_parent_only_if_it_is_clearly_nearer_than_its_own_source():
    from_master = {(1, 2): proof("a", 0.8, -24), (1, 3): proof("a", 0.8, -20)}
    assert parents(from_master | {(2, 3): proof("a", 0.8, -21)}) == [None, "s1", "s1"]
    assert parents(from_master | {(2, 3): proof("a", 0.8, -30)}) == [None, "s1", "s2"]


def test_in_a_circle_of_proofs_the_weakest_gives_way():
    circle = {
        (1, 2): proof("a", 0.99, -20),
        (2, 3): proof("a", 0.8, -70),
        (1, 3): proof("b", 0.6, -25),
    }
    assert parents(circle) == [None, "s1", "s2"]
