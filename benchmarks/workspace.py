"""Where benchmarks keep their audio, and the real recordings that Debian ships."""

import os
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

MUSIC_PACKAGES = ("wesnoth-1.16-music", "warzone2100-music", "drascula-music")
SPEECH_PACKAGE = "asterisk-core-sounds-en-wav"
# Second versions of another track: neither a fair positive nor a fair negative.
_SECOND_VERSIONS = ("_enhanced", "-old", "_revisited", "-epic")
_SUFFIXES = (".ogg", ".opus", ".wav")


def made_once(name: str, make: Callable[[Path], object]) -> Path:
    """Return the folder `name`, which `make` fills the first time. A broken run leaves none."""
    root = Path(
        os.environ.get("SAMESOUND_BENCHMARK_DIR")
        or platformdirs.user_cache_path("samesound") / "benchmarks"
    )
    if not (root / name).exists():
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=root) as scratch:
            unfinished = Path(scratch, name)
            unfinished.mkdir()
            make(unfinished)
            if not (root / name).exists():  # another run may have been quicker
                unfinished.rename(root / name)
    return root / name


def run_tool(*command: object, cwd: Path | None = None) -> None:
    words = [str(word) for word in command]
    if not shutil.which(words[0]):
        raise SystemExit(
            f"This benchmark needs {words[0]}: see docs/measurements/fingerprinting.md."
        )
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")


def package_sounds(package: str, suffixes: tuple[str, ...] = _SUFFIXES) -> list[Path]:
    """The audio files of a Debian package, which is downloaded but not installed."""

    def unpack(folder: Path) -> None:
        run_tool("apt-get", "download", package, cwd=folder)
        download = next(folder.glob("*.deb"))
        run_tool("dpkg-deb", "-x", download, folder)
        download.unlink()
        for bundle in list(folder.rglob("*.pk3")):
            with zipfile.ZipFile(bundle) as archive:
                archive.extractall(bundle.parent)

    return sorted(
        path
        for path in made_once(package, unpack).rglob("*")
        if path.suffix in suffixes
        and not path.is_symlink()
        and not path.stem.endswith(_SECOND_VERSIONS)
    )
