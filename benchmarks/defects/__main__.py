import argparse

from benchmarks import defects

parser = argparse.ArgumentParser("python -m benchmarks.defects", description=defects.__doc__)
parser.add_argument("--only", nargs="+", choices=defects.PARTS, default=defects.PARTS)
parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth track")
parser.add_argument("--without-essentia", action="store_true")
arguments = parser.parse_args()
defects.run(arguments.only, every=arguments.every, with_essentia=not arguments.without_essentia)
