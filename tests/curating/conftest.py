import pytest


@pytest.fixture
def twins(archive, save):
    """Add exact copies of one short sound, each with its metadata."""
    sounds = iter(range(1, 1000))

    def add_twins(metadata_by_id):
        samples = [next(sounds) / 1000] * 100
        for name, metadata in metadata_by_id.items():
            archive.add(save(f"{name}.wav", samples), name, metadata=metadata)

    return add_twins
