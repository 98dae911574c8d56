import argparse
from functools import partial
from pathlib import Path

from benchmarks.defects import fitting
from benchmarks.defects.fitting.examples import dips, examples, impulses, joined
from benchmarks.defects.fitting.faults import real_clicks, with_dropouts, with_impulses
from benchmarks.defects.fitting.mimics import synthesised_tracks, with_clicks_in_plosives
from benchmarks.defects.fitting.training import fit
from benchmarks.defects.material import tracks_for_fitting
from samesound.defects.detectors.dropouts.detector import NETWORK_PATH
from samesound.defects.detectors.impulses.signs import JUDGE_PATH
from samesound.defects.detectors.impulses.suspects import SCREEN_PATH

NETWORKS = ("impulses", "dropouts")

parser = argparse.ArgumentParser(
    "python -m benchmarks.defects.fitting", description=fitting.__doc__
)
parser.add_argument("--only", nargs="+", choices=NETWORKS, default=NETWORKS)
parser.add_argument(
    "--real-sets", type=Path, required=True, metavar="FOLDER", help="clones of real recordings"
)
arguments = parser.parse_args()
crackle = next(arguments.real_sets.glob("MUMT501-Final-Project/*/Test_Samples/vinyl-*.wav"), None)
if crackle is None:
    parser.error("--real-sets holds no clone of d-dawg78/MUMT501-Final-Project")
tracks = tracks_for_fitting(arguments.real_sets) + synthesised_tracks()
if "impulses" in arguments.only:
    spoil = partial(with_impulses, clicks=real_clicks(crackle))
    talks = [path for path in tracks if path.stem.startswith("talk")]
    for past_screen, clean_s, voices in ((False, 30, tracks[::7]), (True, 200, 2 * talks)):
        find = partial(impulses, past_screen=past_screen)
        found = joined(
            examples(tracks, find, spoil, clean_s),
            examples(voices, find, with_clicks_in_plosives, clean_s=20),
        )
        if past_screen:
            fit(found, hidden=(128, 64), clean_weight=4).save(JUDGE_PATH)
        else:
            fit(found._replace(labels=found.labels.clip(max=1)), hidden=(64, 32)).save(SCREEN_PATH)
if "dropouts" in arguments.only:
    found = examples(tracks, dips, with_dropouts, clean_s=200)
    fit(found, hidden=(128, 64)).save(NETWORK_PATH)
