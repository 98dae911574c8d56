"""Jobs and their results, in SQLite beside the archive's own files.

They are kept out of LMDB, so that saving progress never waits for a writer of recordings.
"""

import json
import secrets
import sqlite3
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import samesound
from app.jobs.models import Job, Status

FILE = "jobs.sqlite3"
MAX_ERRORS_SHOWN = 100
REPORT_PART_BYTES = 2**20  # SQLite takes no value of more than 1 GB
JOB_ID_BYTES = 12
LOCK_TIMEOUT_S = 60
_UNFINISHED = "status IN ('queued', 'running')"
_SCHEMA = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT UNIQUE, idempotency_key TEXT UNIQUE,
    kind TEXT, request TEXT, status TEXT, created_at REAL, finished_at REAL,
    progress TEXT, error TEXT, callback_url TEXT, callback_status TEXT, callback_attempts INTEGER,
    callback_due_at REAL
);
CREATE INDEX IF NOT EXISTS jobs_by_status ON jobs (status);
CREATE TABLE IF NOT EXISTS results (
    number INTEGER PRIMARY KEY AUTOINCREMENT, job TEXT REFERENCES jobs (id) ON DELETE CASCADE,
    file TEXT, outcome TEXT, error TEXT, result TEXT, UNIQUE (job, file)
);
CREATE INDEX IF NOT EXISTS results_by_outcome ON results (job, outcome);
CREATE INDEX IF NOT EXISTS results_in_order ON results (job, number);
CREATE TABLE IF NOT EXISTS report_parts (
    job TEXT REFERENCES jobs (id) ON DELETE CASCADE, number INTEGER, part BLOB, UNIQUE (job, number)
);
CREATE TABLE IF NOT EXISTS uploads (id TEXT PRIMARY KEY, name TEXT, created_at REAL, data BLOB);
-- An older samesound stored each report in one piece. This table is now only read.
CREATE TABLE IF NOT EXISTS reports (
    job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE, report TEXT
);
"""


class JobDatabase:
    """Every call has a connection of its own, so threads and processes can share this object."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self._connected() as db:
            db.executescript(_SCHEMA)

    def add(self, request: dict[str, Any], key: str | None, max_unfinished: int) -> str:
        """Return the id of a new job, or of the one that was made with this key."""
        text = json.dumps(request, sort_keys=True)
        with self._connected() as db:
            db.execute("BEGIN IMMEDIATE")
            if known := db.execute(
                "SELECT * FROM jobs WHERE idempotency_key = ?", [key]
            ).fetchone():
                # A request that an older samesound stored lacks the newer fields.
                if not json.loads(known["request"]).items() <= json.loads(text).items():
                    message = "This Idempotency-Key was used for another request."
                    raise samesound.SamesoundError("idempotency_key_reused", message)
                return str(known["id"])
            if self.count_unfinished() >= max_unfinished:
                raise samesound.SamesoundError("too_many_jobs", "Too many jobs are waiting.")
            job_id, url = secrets.token_hex(JOB_ID_BYTES), request["callback_url"]
            db.execute(
                "INSERT INTO jobs "
                "VALUES (NULL, ?, ?, ?, ?, 'queued', ?, NULL, NULL, NULL, ?, ?, 0, 0)",
                [job_id, key, request["kind"], text, time.time(), url, url and "pending"],
            )
        return job_id

    def job(self, job_id: str) -> Job | None:
        return next(iter(self._jobs("id = ?", job_id)), None)

    def jobs(self, after_id: str | None, limit: int) -> list[Job]:
        """Newest first."""
        before = "coalesce((SELECT number FROM jobs WHERE id = ?), 1e18)"
        return self._jobs(f"number < {before} ORDER BY number DESC LIMIT ?", after_id, limit)

    def request(self, job_id: str) -> dict[str, Any]:
        stored = self._one("SELECT request FROM jobs WHERE id = ?", job_id)
        return dict(json.loads(stored or "{}"))

    def status(self, job_id: str) -> Status:
        status: Status = self._one("SELECT status FROM jobs WHERE id = ?", job_id)
        return status

    def count_unfinished(self) -> int:
        return int(self._one(f"SELECT count(*) FROM jobs WHERE {_UNFINISHED}"))

    def start_next(self) -> tuple[str, dict[str, Any]] | None:
        """Mark the oldest unfinished job as running, and return its id and its request."""
        with self._connected() as db:
            oldest = f"SELECT min(number) FROM jobs WHERE {_UNFINISHED}"
            rows = db.execute(
                "UPDATE jobs SET status = 'running' "
                f"WHERE number = ({oldest}) RETURNING id, request"
            ).fetchall()
        return (rows[0]["id"], json.loads(rows[0]["request"])) if rows else None

    def finish(self, job_id: str, status: Status, error: samesound.Failure | None = None) -> None:
        """End a job, unless it has ended already: a cancelled job must not become a failed one."""
        self._run(
            "UPDATE jobs SET status = ?, error = ?, finished_at = ? "
            f"WHERE id = ? AND {_UNFINISHED}",
            *(status, error and error.model_dump_json(), time.time(), job_id),
        )

    def delete_finished(self, before: float) -> None:
        self._run("DELETE FROM jobs WHERE finished_at < ?", before)
        self._run("DELETE FROM uploads WHERE created_at < ?", before)

    def add_upload(self, name: str, data: bytes) -> str:
        """Keep a file for a job that is yet to be started, and return its id."""
        upload_id = secrets.token_hex(JOB_ID_BYTES)
        self._run("INSERT INTO uploads VALUES (?, ?, ?, ?)", upload_id, name, time.time(), data)
        return upload_id

    def upload(self, upload_id: str) -> tuple[str, bytes]:
        """Its name and its bytes."""
        for name, data in self._run("SELECT name, data FROM uploads WHERE id = ?", upload_id):
            return name, data
        raise samesound.SamesoundError("not_found", "There is no such upload, or no longer.")

    def put_progress(self, job_id: str, progress: samesound.Progress) -> None:
        self._run("UPDATE jobs SET progress = ? WHERE id = ?", progress.model_dump_json(), job_id)

    def put_results(self, job_id: str, rows: list[tuple[str, str, str | None, str]]) -> None:
        """Store rows of file, outcome, error and result. A file keeps an earlier run's result."""
        with self._connected() as db:
            insert = "INSERT OR IGNORE INTO results VALUES (NULL, ?, ?, ?, ?, ?)"
            db.executemany(insert, [(job_id, *row) for row in rows])

    def results(
        self, job_id: str, after: int, limit: int, outcome: str | None = None
    ) -> list[tuple[int, dict[str, Any]]]:
        select = (
            "SELECT number, result FROM results WHERE job = ? AND number > ? "
            "AND outcome = coalesce(?, outcome) ORDER BY 1 LIMIT ?"
        )
        rows = self._run(select, job_id, after, outcome, limit)
        return [(row[0], json.loads(row[1])) for row in rows]

    def troubles_first(
        self, job_id: str, outcome: str | None, offset: int, limit: int
    ) -> list[tuple[str, str]]:
        """Outcomes and results, in the order in which people want to read them."""
        select = (
            "SELECT outcome, result FROM results WHERE job = ? AND outcome = coalesce(?, outcome) "
            "ORDER BY outcome != 'fail', outcome != 'failed', outcome IN ('skipped', 'unchanged'), "
            "number LIMIT ? OFFSET ?"
        )
        return [(row[0], row[1]) for row in self._run(select, job_id, outcome, limit, offset)]

    def files_done(self, job_id: str) -> set[str]:
        return {row[0] for row in self._run("SELECT file FROM results WHERE job = ?", job_id)}

    def put_report(self, job_id: str, report: bytes) -> None:
        """Store a report, committing each part so that a cancel need not wait for the whole.

        Nobody sees half a report, because it is read only once its job is done.
        """
        self._run("DELETE FROM report_parts WHERE job = ?", job_id)
        with self._connected() as db:
            for number, start in enumerate(range(0, len(report), REPORT_PART_BYTES)):
                part = report[start : start + REPORT_PART_BYTES]
                db.execute("INSERT INTO report_parts VALUES (?, ?, ?)", [job_id, number, part])
                db.commit()

    def report(self, job_id: str) -> Generator[bytes, None, None]:
        """Yield a report's JSON in parts, or nothing if the job has no report.

        One transaction reads all parts, so the report is whole even if the job is deleted
        meanwhile.
        """
        with self._connected() as db:
            db.execute("BEGIN")
            parts = db.execute(
                "SELECT rowid FROM report_parts WHERE job = ? ORDER BY number", [job_id]
            ).fetchall()
            whole = db.execute("SELECT rowid FROM reports WHERE job = ?", [job_id]).fetchall()
            table, column = ("report_parts", "part") if parts else ("reports", "report")
            for (row_id,) in parts or whole:
                with db.blobopen(table, column, row_id, readonly=True) as value:
                    while part := value.read(REPORT_PART_BYTES):
                        yield part

    def callbacks_due(self) -> list[Job]:
        due = "callback_status = 'pending' AND callback_due_at <= ?"
        return self._jobs(f"{due} AND NOT {_UNFINISHED} ORDER BY callback_due_at", time.time())

    def record_callback(self, job_id: str, status: str, next_due_at: float) -> None:
        self._run(
            "UPDATE jobs SET callback_status = ?, callback_attempts = callback_attempts + 1, "
            "callback_due_at = ? WHERE id = ?",
            *(status, next_due_at, job_id),
        )

    def _jobs(self, condition: str, *values: object) -> list[Job]:
        with self._connected() as db:
            rows = db.execute(f"SELECT * FROM jobs WHERE {condition}", values).fetchall()
            return [_job(db, row) for row in rows]

    def _one(self, statement: str, *values: object) -> Any:
        return self._run(statement, *values)[0][0]

    def _run(self, statement: str, *values: object) -> list[sqlite3.Row]:
        with self._connected() as db:
            return db.execute(statement, values).fetchall()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            # The parts of a report are fetched by whichever thread is free.
            db = sqlite3.connect(
                self.folder / FILE, timeout=LOCK_TIMEOUT_S, check_same_thread=False
            )
            with closing(db), db:
                db.row_factory = sqlite3.Row
                db.execute("PRAGMA foreign_keys = ON")
                yield db
        except sqlite3.OperationalError as error:
            code = (
                "disk_full" if error.sqlite_errorcode == sqlite3.SQLITE_FULL else "archive_unusable"
            )
            raise samesound.ArchiveError(
                code, f"Cannot use {self.folder / FILE}: {error}."
            ) from error


def _job(db: sqlite3.Connection, row: sqlite3.Row) -> Job:
    counts = db.execute(
        "SELECT outcome, count(*) FROM results WHERE job = ? GROUP BY 1", [row["id"]]
    )
    failures = db.execute(
        "SELECT file, error FROM results WHERE job = ? AND outcome = 'failed' LIMIT ?",
        [row["id"], MAX_ERRORS_SHOWN],
    )
    callback = {name: row[f"callback_{name}"] for name in ("url", "status", "attempts")}
    return Job.model_validate(
        dict(row)
        | {name: json.loads(row[name] or "null") for name in ("progress", "error")}
        | {
            "counts": dict(map(tuple, counts)),
            "errors": [{"file": file, **json.loads(error)} for file, error in failures],
            "request": None,
            "callback": callback if callback["url"] else None,
        }
    )
