"""The public sets of real recordings, as the user has cloned them into one folder.

Of each set, a part is held out: nothing is fitted or tuned on it.
"""

from dataclasses import dataclass
from pathlib import Path

GTZAN, PHONE, VIOLIN = "audio-fingerprinting", "AudioID-Retrieval", "bach-violin-dataset"
CYLINDER, RECORDS, MICROPHONES = "BrahmsRestoreML", "MUMT501-Final-Project", "nara_wpe"
OWNERS = {
    GTZAN: "davyker",
    PHONE: "Lutu-gl",
    VIOLIN: "salu133445",
    CYLINDER: "QColeman97",
    RECORDS: "d-dawg78",
    MICROPHONES: "fgnt",
}
# GTZAN holds these pop clips twice. The waveform shows that 37 is half of 15, mastered otherwise.
SAME_CLIPS = ((15, 22), (37, 22), (45, 46), (47, 80), (54, 60), (56, 59))
VIOLIN_TO_FIT_ON = ("bwv1002_mov6", "bwv1003_mov3", "bwv1006_mov4", "bwv1006_mov7")


def track_number(path: Path) -> int:
    """`pop.00074.wav` is track 74, and so is its re-recording `pop.00074-snippet-10-20.wav`."""
    return int(path.name.split(".")[1][:5])


@dataclass(frozen=True)
class RealSets:
    folder: Path | None

    def files(self, clone: str, pattern: str) -> list[Path]:
        return sorted((self.folder / clone).glob(pattern)) if self.folder else []

    def print_missing(self) -> None:
        for name, owner in OWNERS.items():
            if not self.files(name, "*"):
                print(f"Skipped {owner}/{name}: --real-sets names no folder with a clone of it.")

    def gtzan(self, part: str, *, held_out: bool) -> list[Path]:
        """`part` is `database` or `query`. The odd track numbers are held out."""
        paths = self.files(GTZAN, f"{part}_recordings/*.wav")
        return [path for path in paths if track_number(path) % 2 == held_out]

    def violin(self, *, held_out: bool) -> list[Path]:
        paths = self.files(VIOLIN, "bach-violin/audio/*/*_mov*")
        return [path for path in paths if path.stem.endswith(VIOLIN_TO_FIT_ON) != held_out]

    def surface_noises(self) -> list[Path]:
        return self.files(RECORDS, "*/Test_Samples/vinyl-crackle*.wav")
