import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

from benchmarks import histories
from benchmarks.copies.real import crackly_clips, rerecordings
from benchmarks.copies.sets import MORE_TUNING, TUNING
from benchmarks.histories.examples import examples_of_family, examples_of_pair
from benchmarks.histories.families import FAMILIES
from benchmarks.histories.fitting import fit
from benchmarks.real_sets import RECORDS
from samesound.duplicates.proof.derivation import MODEL_PATH
from samesound.execution.cores import core_count

parser = argparse.ArgumentParser("python -m benchmarks.histories", description=histories.__doc__)
parser.add_argument("--real-sets", type=Path, metavar="FOLDER", help="clones of real recordings")
parser.add_argument("--every", type=int, default=1, metavar="N", help="take one in N, for a trial")
parser.add_argument(
    "--output", type=Path, default=MODEL_PATH, help="by default, the product's model"
)
arguments = parser.parse_args()

pairs = TUNING.pairs() + MORE_TUNING.pairs()
if arguments.real_sets:
    pairs += rerecordings("even", arguments.real_sets.resolve() / "audio-fingerprinting", None)
    pairs += crackly_clips(arguments.real_sets.resolve() / RECORDS, None)
with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
    numbers = range(0, FAMILIES, arguments.every)
    grown = pool.map(partial(examples_of_family, arguments.real_sets), numbers)
    examples = [
        *chain(*grown, *pool.map(examples_of_pair, pairs[:: arguments.every], chunksize=20))
    ]
fit(examples).save(arguments.output)
print(f"Fitted {arguments.output} on {len(examples):,} pairs.")
