import argparse
from pathlib import Path

from benchmarks import decision
from benchmarks.decision.fitting import fit
from benchmarks.decision.gathering import library_and_queries, tracks_of
from benchmarks.decision.line_ups import line_up_tracks
from benchmarks.decision.material import Material
from benchmarks.decision.second_playings import second_playing_tracks
from benchmarks.real_sets import RealSets
from fingerprint.matching.decision import MODEL_PATH

parser = argparse.ArgumentParser("python -m benchmarks.decision", description=decision.__doc__)
parser.add_argument("--real-sets", type=Path, metavar="FOLDER", help="clones of real recordings")
parser.add_argument(
    "--output", type=Path, default=MODEL_PATH, help="by default, the product's model"
)
arguments = parser.parse_args()

real = RealSets(arguments.real_sets and arguments.real_sets.resolve())
real.print_missing()
tracks = [track for _, track in tracks_of(*library_and_queries(Material(real)))]
tracks += line_up_tracks()
for movement in real.violin(held_out=False):
    tracks += second_playing_tracks(movement)
fit(tracks).save(arguments.output)
print(f"Fitted {arguments.output} on {len(tracks):,} tracks.")
