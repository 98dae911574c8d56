import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from samesound.sample_archive.synthesis import music
from tests.serving import Server, problem, reader_of, wait_for
from tests.sounds import silence, write

WRITER, READER = ({"Authorization": f"Bearer {key}"} for key in ("write-secret", "read-secret"))
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    for name in "allowed/a.wav", "allowed-not/secret.wav":
        write(folder / name, music(1, 5))
    write(folder / "allowed/long.flac", silence(1700))
    write(folder / "allowed/too-long.flac", silence(1900))
    (folder / "allowed/link.wav").symlink_to(folder / "allowed-not/secret.wav")
    (folder / "allowed/way-out").symlink_to(folder / "allowed-not")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    keys = {"api_keys": "other,write-secret", "read_only_keys": "read-secret"}
    limits = {
        "max_upload_bytes": 10**6,
        "max_json_bytes": 1000,
        "max_duration_seconds": 1800,
        "max_waiting": 1,
    }
    with Server(folder, "--allow-folder", folder / "allowed", **keys, **limits) as running:
        running.headers.update(WRITER)
        yield running
        assert "-secret" not in running.log.read_text()


@pytest.fixture(scope="module")
def open_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("open"), "--allow-host", "audio.example") as running:
        yield running


def begin_upload(server, stated_bytes):
    connection = socket.create_connection((server.base_url.host, server.base_url.port), timeout=60)
    connection.sendall(
        b"POST /v1/query HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer read-secret\r\n"
        b"Content-Type: multipart/form-data; boundary=x\r\nContent-Length: %d\r\n\r\n"
        b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'
        % stated_bytes
    )
    return connection


def test_every_route_needs_a_key_and_every_change_a_writing_one(server):
    paths = server.get("/openapi.json").json()["paths"]
    refused = set()
    routes = [(path, method) for path in paths if "/v1" in path for method in paths[path]]
    for path, method in routes:
        for key in "", "Bearer", "Bearer write-secre", "Basic write-secret":
            assert problem(server.request(method, path, headers={"Authorization": key})) == (
                401,
                "unauthorized",
            )
        if server.request(method, path, headers=READER).status_code == 403:
            refused.add(f"{method} {path.removeprefix('/v1/')}")
    assert refused == {
        *("post recordings", "patch recordings/{id}", "delete recordings/{id}", "post catalogue"),
        *("put segments", "delete segments", "post decisions", "put preferences"),
        *("post jobs", "delete jobs/{id}", "post catalogue/uploads", "delete missing"),
        *("post decisions/bulk", "post decisions/take-out", "post decisions/put-back"),
    }
    assert server.get("/healthz", headers={"Authorization": ""}).status_code == 200


@pytest.mark.parametrize(
    "path",
    [
        "../allowed-not/secret.wav",
        "{}/allowed-not/secret.wav",
        "{}/allowed-not/missing.wav",
        "link.wav",
        "way-out/secret.wav",
        "way-out/../log.txt",
        "a.wav\0",
        "{url}/healthz",
    ],
)
def test_nothing_leads_out_of_the_allowed_folders(server, folder, path):
    path = path.format(folder, url=server.url)
    assert problem(server.post("/v1/query", data={"path": path})) == (403, "path_not_allowed")
    assert problem(server.post("/v1/jobs", json={"kind": "index", "paths": [path]})) == (
        403,
        "path_not_allowed",
    )


def test_a_job_follows_no_link_out_of_its_folder(server, folder):
    (folder / "allowed/links").mkdir()
    (folder / "allowed/links/out").symlink_to(folder / "allowed-not")
    for job in {"kind": "index", "paths": ["links"]}, {"kind": "inspect", "paths": ["links"]}:
        done = server.finished(server.start_job(**job))
        assert (done["counts"], done["errors"][0]["code"]) == ({"failed": 1}, "path_not_allowed")


def test_paths_and_callbacks_are_off_by_default(open_server):
    assert problem(open_server.post("/v1/query", data={"path": "log.txt"})) == (
        403,
        "path_not_allowed",
    )
    job = {"kind": "duplicates", "callback_url": open_server.url}
    assert problem(open_server.post("/v1/jobs", json=job)) == (403, "callback_not_allowed")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "Audio.Example"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_without_keys_no_other_site_can_drive_it(open_server, headers, status):
    assert open_server.put("/v1/preferences", json={}, headers=headers).status_code == status


def test_it_refuses_to_serve_a_network_without_keys(cli):
    assert "--allow-no-keys" in cli("serve", "--host", "0.0.0.0", status=2).stderr
    assert not cli.db.exists()


def test_limits_are_refused_before_the_work(server):
    with begin_upload(server, 10**12) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    multipart = {"content-type": "multipart/form-data; boundary=x"}
    for answer in (
        server.post("/v1/query", content=iter([head, bytes(10**6)]), headers=multipart),
        server.post("/v1/jobs", json={"kind": "index", "paths": ["a.wav"] * 200}),
        server.post("/v1/jobs", content=bytes(2000), headers=multipart),
        server.post("/v1/query", data={"path": "too-long.flac"}),
    ):
        assert problem(answer) == (413, "limit_exceeded")
    assert server.left_uploads() == []


def test_a_full_queue_answers_503_and_abandoned_uploads_free_it(server):
    with begin_upload(server, 10**6), begin_upload(server, 10**6):
        wait_for(lambda: "samesound_requests_admitted 2.0" in server.get("/metrics").text)
        busy = server.post("/v1/query", data={"path": "a.wav"})
        assert (problem(busy), busy.headers["Retry-After"]) == ((503, "busy"), "1")
    wait_for(lambda: server.post("/v1/query", data={"path": "a.wav"}).status_code == 200)
    assert server.left_uploads() == []


@needs_proc
def test_a_crash_in_a_decoder_costs_one_request(server, folder):
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(server.post, "/v1/query", data={"path": "long.flac"})
        os.kill(
            wait_for(lambda: reader_of(folder / "allowed/long.flac", server.process.pid)),
            signal.SIGKILL,
        )
        assert problem(answer.result()) == (422, "worker_crashed")
    assert "long.flac" in answer.result().json()["detail"]
    assert server.post("/v1/query", data={"path": "a.wav"}).status_code == 200


@needs_proc
def test_a_hang_times_out_and_a_stop_waits_for_the_answer(folder, tmp_path):
    with (
        Server(
            tmp_path, "--allow-folder", folder, timeout_seconds=5, stop_grace_seconds=60
        ) as server,
        ThreadPoolExecutor() as threads,
    ):
        answer = threads.submit(server.post, "/v1/query", data={"path": "allowed/long.flac"})
        os.kill(
            wait_for(lambda: reader_of(folder / "allowed/long.flac", server.process.pid)),
            signal.SIGSTOP,
        )
        assert server.get("/healthz").status_code == 200
        server.process.terminate()
        assert problem(answer.result()) == (422, "timed_out")
        assert server.process.wait() == 0
    assert list(server.uploads.iterdir()) == []
