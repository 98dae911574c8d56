"""What it costs to supervise many streams that really arrive, as MPEG-TS over loopback."""

import socket
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from benchmarks.correlation.material import PROGRAMME_S, ffmpeg, programmes
from benchmarks.measuring import print_table, samesound

STREAMS = 100
_REFERENCE_S = 40
_DATAGRAM_BYTES = 7 * 188


def run() -> None:
    programme, ports, stopped = programmes()[0], _free_ports(), threading.Event()
    with tempfile.TemporaryDirectory() as scratch:
        reference = ffmpeg(programme, Path(scratch, "reference.wav"), "-t", _REFERENCE_S)
        content = ffmpeg(programme, Path(scratch, "stream.ts"), "-b:a", "192k").read_bytes()
        sender = threading.Thread(target=_send, args=[content, ports, stopped])
        sender.start()
        try:
            urls = [f"udp://127.0.0.1:{port}" for port in ports]
            done = samesound("supervise", reference, *urls, "--format", "jsonl")
        finally:
            stopped.set()
            sender.join()
    states = Counter(line["state"] for line in done.json_lines())
    costs = f"{1000 * done.cpu_s / states.total():.2f}", f"{done.cpu_s / done.wall_s:.0%}"
    row = STREAMS, states.total(), states["same"], *costs, round(done.peak_mb)
    header = "streams", "chunks", "same", "CPU ms a chunk, all told", "of one core", "peak MB"
    print_table("supervise, MP2 at 192 kbit/s over UDP", header, [row])


def _free_ports() -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(_socket()) for _ in range(STREAMS)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


def _send(content: bytes, ports: list[int], stopped: threading.Event) -> None:
    began = time.monotonic()
    with _socket() as sender:
        for at in range(0, len(content), _DATAGRAM_BYTES):
            if stopped.wait(began + PROGRAMME_S * at / len(content) - time.monotonic()):
                return
            for port in ports:
                sender.sendto(content[at : at + _DATAGRAM_BYTES], ("127.0.0.1", port))


def _socket() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
