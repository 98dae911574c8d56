"""The cases of EBU Tech 3341 and 3342, made here, and their own files where those are at hand."""

import re

import numpy as np
import pytest

import samesound
from tests.audio.test_public_audio import FOLDER, ROWS
from tests.defects.sounds import frame, tone

SILENCE = -400
LOW_RATE = 8000  # the long cases test the gates, which the rate does not touch
FIELDS = {
    "I": "integrated_lufs",
    "LRA": "range_lu",
    "TP": "true_peak_dbtp",
    "M": "max_momentary_lufs",
    "maxM": "max_momentary_lufs",
    "maxS": "max_short_term_lufs",
}


@pytest.fixture
def meter(inspect):
    def measure(*parts, rate=LOW_RATE):
        samples = np.concatenate([tone(seconds, dbfs, rate) for seconds, dbfs in parts])
        return inspect(np.stack([samples, samples], axis=1), rate, "FLOAT").loudness

    return measure


@pytest.mark.parametrize("dbfs", [-23, -33])
def test_a_steady_tone(meter, dbfs):
    loudness = meter((20, dbfs), rate=48000)
    figures = loudness.integrated_lufs, loudness.max_short_term_lufs, loudness.max_momentary_lufs
    assert figures == pytest.approx([dbfs] * 3, abs=0.1)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 32000, 44100, 88200, 192000])
@pytest.mark.parametrize("hertz", [40, 1000, 3000])
def test_every_rate_reads_as_48_khz_does(inspect, rate, hertz):
    own, standard = (inspect(tone(1, -20, r, hertz), r).loudness for r in (rate, 48000))
    assert own.integrated_lufs == pytest.approx(standard.integrated_lufs, abs=0.1)


@pytest.mark.parametrize(
    "parts",
    [
        [(10, -36), (60, -23), (10, -36)],
        [(10, -72), (10, -36), (60, -23), (10, -36), (10, -72)],
        [(20, -26), (20.1, -20), (20, -26)],
    ],
)
def test_gates(meter, parts):
    assert meter(*parts).integrated_lufs == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize("levels", [(-28, -28, -24, -30, -30), (-28, -28, -24, -10, -30, -30)])
def test_surround_channels_weigh_more_and_the_lfe_nothing(inspect, levels):
    samples = np.stack([tone(20, dbfs, LOW_RATE) for dbfs in levels], axis=1)
    assert inspect(samples, LOW_RATE).loudness.integrated_lufs == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize("step", range(20))
def test_the_maxima_hold_wherever_a_sound_starts(meter, step):
    long = meter((0.15 * step, SILENCE), (3, -23), (1, SILENCE))
    short = meter((0.02 * step, SILENCE), (0.4, -23), (1, SILENCE))
    assert (long.max_short_term_lufs, short.max_momentary_lufs) == pytest.approx(
        (-23, -23), abs=0.1
    )


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000])
@pytest.mark.parametrize(
    ("dbfs", "divisor", "degrees"),
    [(-6, 4, 0), (-6, 4, 45), (-6, 6, 60), (-6, 8, 67.5), (3, 4, 45)],
)
def test_true_peak(inspect, rate, dbfs, divisor, degrees):
    samples = tone(0.2, dbfs, rate, rate / divisor, degrees)
    ramp = np.minimum(1, np.arange(len(samples)) / frame(0.01, rate))
    peak_db = inspect(samples * ramp * ramp[::-1], rate, "FLOAT").loudness.true_peak_dbtp
    assert dbfs - 0.4 <= peak_db <= dbfs + 0.2


@pytest.mark.parametrize(
    ("levels", "range_lu"),
    [((-20, -30), 10), ((-20, -15), 5), ((-40, -20), 20), ((-50, -35, -20, -35, -50), 15)],
)
def test_range(meter, levels, range_lu):
    assert meter(*((20, dbfs) for dbfs in levels)).range_lu == pytest.approx(range_lu, abs=1)


@pytest.mark.parametrize(
    "row", [row for row in ROWS if row["expected_loudness"]], ids=lambda row: row["path"]
)
def test_the_standards_own_files(row):
    loudness = samesound.inspect(FOLDER / row["path"]).loudness
    for expected in row["expected_loudness"].split("; "):
        name, value, above, below = re.match(
            r"(\w+)=(\S+) \+([\d.]*)/?-([\d.]+)", expected
        ).groups()
        error = getattr(loudness, FIELDS[name]) - float(value)
        assert -float(below) <= error <= float(above or below)
