import pytest

from tests.sounds import hiss


@pytest.fixture
def copies(archive, save, tmp_path):
    """A master and two exact copies in folders of their own. The master is confirmed as keeper."""
    paths = {
        name: save(f"audio/{name}s/a.wav", hiss(1, 0.5, 0.1))
        for name in ("master", "backup", "spare")
    }
    for name, path in paths.items():
        archive.add(path, name)
    archive.decide(paths, "confirmed", keep="master", by="Anna")
    return paths
