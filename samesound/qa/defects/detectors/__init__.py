"""One module for each family of defects. A new detector is a module and a line in this list."""

from samesound.qa.defects.detectors.bandwidth import Bandwidth
from samesound.qa.defects.detectors.base import Detector
from samesound.qa.defects.detectors.bursts import Bursts
from samesound.qa.defects.detectors.channels import Channels
from samesound.qa.defects.detectors.flat_tops import FlatTops
from samesound.qa.defects.detectors.gaps import Gaps
from samesound.qa.defects.detectors.hum import Hum
from samesound.qa.defects.detectors.impulses import Impulses
from samesound.qa.defects.detectors.loudness import LoudnessMeter
from samesound.qa.defects.detectors.noise import Noise
from samesound.qa.defects.detectors.silence import Silence
from samesound.qa.defects.detectors.stereo import Stereo
from samesound.qa.defects.detectors.true_peak import TruePeak

DETECTORS: tuple[type[Detector], ...] = (
    Silence,
    Channels,
    Stereo,
    Gaps,
    Impulses,
    Bursts,
    FlatTops,
    TruePeak,
    LoudnessMeter,
    Hum,
    Noise,
    Bandwidth,
)
