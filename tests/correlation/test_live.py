"""Real streams, over loopback and through pipes."""

import http.server
import os
import socket
import threading
import time
from contextlib import closing, contextmanager
from itertools import groupby, islice

import pytest

import samesound
from tests.correlation.sounds import frames, lossy, programme, silence, write

WHOLE = programme(1, 40)
DATAGRAM_BYTES = 7 * 188
MP2_DELAY = 481


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def broadcast(content, seconds, port, is_on_air):
    """Send at the pace of the audio, and drop what falls due while off the air."""
    stopped = threading.Event()

    def send():
        began = time.monotonic()
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for at in range(0, len(content), DATAGRAM_BYTES):
                if stopped.wait(began + seconds * at / len(content) - time.monotonic()):
                    return
                if is_on_air():
                    sender.sendto(content[at : at + DATAGRAM_BYTES], ("127.0.0.1", port))

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield f"udp://127.0.0.1:{port}"
    finally:
        stopped.set()
        thread.join()


@contextmanager
def serving(answer):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            answer(self)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_udp_stream_that_stalls_and_returns(tmp_path):
    reference = lossy(tmp_path / "reference.ts", WHOLE).read_bytes()
    late = lossy(tmp_path / "late.ts", WHOLE[: frames(38)]).read_bytes()
    chunks = []

    def is_on_air():
        return sum(c.state == "same" for c in chunks) < 2 or any(c.alarm for c in chunks)

    with broadcast(reference, 40, free_udp_port(), lambda: True) as reference_url:
        time.sleep(2)
        with (
            broadcast(late, 38, free_udp_port(), is_on_air) as url,
            closing(samesound.supervise(reference_url, url, clear_after_chunks=2)) as live,
        ):
            for chunk in live:
                chunks.append(chunk)
                if chunk.event == "clear" or chunk.time > 30:
                    break
    assert [(c.event, c.cause) for c in chunks if c.event] == [
        ("alarm", "stream_stalled"),
        ("clear", None),
    ]
    assert chunks[-1].delay == pytest.approx(2, abs=1)
    assert [c.time for c in chunks] == sorted(c.time for c in chunks)


def test_an_http_stream_that_breaks_off_is_opened_again(tmp_path):
    halves = [
        lossy(tmp_path / "half.ts", part).read_bytes()
        for part in (WHOLE[: frames(5)], WHOLE[frames(8) : frames(20)])
    ]

    def answer(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(halves.pop(0) if halves else b"")

    reference = write(tmp_path / "reference.wav", WHOLE[: frames(16)])
    with serving(answer) as host:
        chunks = list(samesound.supervise(reference, f"http://user:secret@{host}/radio"))
    same = [chunk.delay_samples for chunk in chunks if chunk.state == "same"]
    assert (len(same), same[0]) == (13, MP2_DELAY)
    assert same[-1] == pytest.approx(-frames(3), abs=2_000)
    assert chunks[0].stream == f"http://user:***@{host}/radio"


def test_an_http_error_is_named(tmp_path):
    with serving(lambda request: request.send_error(404)) as host:
        [chunk] = samesound.supervise(write(tmp_path / "r.wav", programme()), f"http://{host}/x")
    assert (chunk.cause, "404" in chunk.error.message) == ("stream_failed", True)


def test_two_named_pipes(tmp_path):
    pipes = []
    for name, parts in (("reference", [programme()]), ("stream", [silence(2), programme()])):
        content = write(tmp_path / f"{name}.wav", *parts).read_bytes()
        os.mkfifo(tmp_path / name)
        pipes.append(tmp_path / name)
        threading.Thread(target=pipes[-1].write_bytes, args=[content], daemon=True).start()
    chunks = list(samesound.supervise(*pipes))
    runs = [(key, len(list(run))) for key, run in groupby(c.state == "same" for c in chunks)]
    assert runs == [(False, 2), (True, 12)]
    assert chunks[-1].delay_samples == frames(2)


def test_a_source_that_is_far_ahead_is_not_held_back(tmp_path):
    content = write(tmp_path / "sound.wav", WHOLE[: frames(25)]).read_bytes()
    pipes = [tmp_path / "reference", tmp_path / "stream"]
    for pipe in pipes:
        os.mkfifo(pipe)
    # The stream is written only once all of the reference has been taken.
    threading.Thread(target=lambda: [p.write_bytes(content) for p in pipes], daemon=True).start()
    chunks = islice(samesound.supervise(*pipes), 25)
    assert [chunk.state for chunk in chunks] == ["same"] * 25


def test_other_protocols_are_refused(tmp_path):
    reference = write(tmp_path / "r.wav", programme())
    [chunk] = samesound.supervise(reference, f"file://{reference}")
    assert chunk.error.code == "unsupported_url"
