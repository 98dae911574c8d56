"""Every detector that an inspection runs."""

from samesound.defects.detectors.bandwidth import Bandwidth
from samesound.defects.detectors.base import Detector
from samesound.defects.detectors.bursts import Bursts
from samesound.defects.detectors.channels import Channels
from samesound.defects.detectors.clipping import Clipping
from samesound.defects.detectors.dropouts.detector import Dropouts
from samesound.defects.detectors.gaps import Gaps
from samesound.defects.detectors.hum.detector import Hum
from samesound.defects.detectors.impulses.detector import Impulses
from samesound.defects.detectors.loudness.detector import LoudnessMeter
from samesound.defects.detectors.noise import Noise
from samesound.defects.detectors.silence import Silence
from samesound.defects.detectors.speed.detector import WowAndFlutter
from samesound.defects.detectors.stereo import Stereo
from samesound.defects.detectors.true_peak import TruePeak

DETECTORS: tuple[type[Detector], ...] = (
    Silence,
    Channels,
    Stereo,
    Gaps,
    Dropouts,
    Impulses,
    Bursts,
    Clipping,
    TruePeak,
    LoudnessMeter,
    WowAndFlutter,
    Hum,
    Noise,
    Bandwidth,
)
