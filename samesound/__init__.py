"""Find the same audio across a sound archive.

    with samesound.Archive("archive.db") as archive:
        archive.add("tape-1076.wav", id="1076")
        matches = archive.query("clip.mp3").matches
        report = archive.duplicates()

The names in `__init__.pyi` are the public interface; every submodule is internal. Each name is
loaded at its first use, so that `samesound --help` answers at once.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
