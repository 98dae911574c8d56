"""Runs in Essentia's own environment. Each line in is a job, and each line out its answer.

Every algorithm has its default parameters. The frame-wise ones read the left channel, which holds
every injected defect. Where Essentia gives a figure and no verdict, the profile's limit is applied.
"""

import json
import sys
import time
import wave
from collections.abc import Callable, Iterator
from typing import Any

import essentia  # type: ignore[import-not-found]
import essentia.standard as algorithms  # type: ignore[import-not-found]
import numpy as np

Span = tuple[float, float]
Finder = Callable[[Any, int], Iterator[Span]]


def _frames(audio: Any, size: int) -> Iterator[tuple[int, Any]]:
    left = np.ascontiguousarray(audio[:, 0])
    return ((start, left[start : start + size]) for start in range(0, len(left) - size, size // 2))


def _timed(name: str, size: int) -> Finder:
    def find(audio: Any, rate: int) -> Iterator[Span]:
        detect = getattr(algorithms, name)(sampleRate=rate)
        for _, frame in _frames(audio, size):
            yield from zip(*detect(frame), strict=False)

    return find


def _discontinuities(audio: Any, rate: int) -> Iterator[Span]:
    detect = algorithms.DiscontinuityDetector()
    for start, frame in _frames(audio, 512):
        yield from (((start + at) / rate,) * 2 for at in detect(frame)[0])


def _bursts(audio: Any, rate: int) -> Iterator[Span]:
    detect = algorithms.NoiseBurstDetector()
    for start, frame in _frames(audio, 512):
        if len(noisy := detect(frame)):
            yield (start + noisy[0]) / rate, (start + noisy[-1]) / rate


def _true_peaks(audio: Any, rate: int) -> Iterator[Span]:
    detect = algorithms.TruePeakDetector(sampleRate=rate)
    loudest = np.ascontiguousarray(audio[:, np.abs(audio).max(axis=0).argmax()])
    yield from ((at / rate,) * 2 for at in np.unique(detect(loudest)[0] // 32) * 32)


def _hum(audio: Any, rate: int) -> Iterator[Span]:
    *_, starts, ends = algorithms.HumDetector(sampleRate=rate)(np.ascontiguousarray(audio[:, 0]))
    yield from zip(starts, ends, strict=False)


def _whole(is_there: Callable[[Any, int], object]) -> Finder:
    return lambda audio, rate: iter([(0, len(audio) / rate)] if is_there(audio, rate) else [])


def _is_noisy(audio: Any, rate: int) -> bool:
    estimate = algorithms.SNR(sampleRate=rate)
    snr_db = [estimate(frame)[1] for _, frame in _frames(audio, 512)][-1]
    return bool(np.isfinite(snr_db) and snr_db < 35)


def _is_out_of_range(audio: Any, rate: int) -> bool:
    return not -20 <= algorithms.LoudnessEBUR128(sampleRate=rate)(audio)[2] <= -8


def _is_cut(audio: Any, rate: int) -> bool:
    return any(algorithms.StartStopCut(sampleRate=rate)(np.ascontiguousarray(audio[:, 0])))


def _long_margins(audio: Any, rate: int) -> Iterator[Span]:
    detect = algorithms.StartStopSilence()
    first_s, last_s = (n * 256 / rate for n in [detect(f) for _, f in _frames(audio, 512)][-1])
    if first_s > 5:
        yield 0, first_s
    if len(audio) / rate - last_s > 8:
        yield last_s, len(audio) / rate


FINDERS: dict[str, Finder] = {
    "click": _timed("ClickDetector", 512),
    "gap": _timed("GapsDetector", 2048),
    "saturation": _timed("SaturationDetector", 512),
    "discontinuity": _discontinuities,
    "noise_burst": _bursts,
    "clipping": _true_peaks,
    "hum": _hum,
    "noise": _whole(_is_noisy),
    "loudness": _whole(_is_out_of_range),
    "silence_insufficient": _whole(_is_cut),
    "silence_excessive": _long_margins,
    "false_stereo": _whole(lambda audio, _: algorithms.FalseStereoDetector()(audio)[0]),
    "out_of_phase": _whole(lambda audio, _: algorithms.FalseStereoDetector()(audio)[1] < 0),
}


def _answer(path: str, kinds: list[str]) -> dict[str, Any]:
    if not (kinds := [kind for kind in kinds if kind in FINDERS]):
        return {"spans": {}, "cpu_s": 0}
    with wave.open(path) as file:
        rate, data = file.getframerate(), file.readframes(file.getnframes())
    audio = np.frombuffer(data, "<i2").reshape(-1, 2) / np.float32(32768)
    started_s = time.process_time()
    spans = {kind: [(float(a), float(b)) for a, b in FINDERS[kind](audio, rate)] for kind in kinds}
    return {"spans": spans, "cpu_s": time.process_time() - started_s}


if __name__ == "__main__":
    essentia.log.infoActive = essentia.log.warningActive = False
    for line in sys.stdin:
        print(json.dumps(_answer(*json.loads(line))), flush=True)
