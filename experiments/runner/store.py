"""Finished cases, each stored at once in its own SQLite transaction.

This is a cache: it only saves work. The results of a run are its results.csv and run.json.
"""

import json
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from experiments.runner.case import Case, Outcome
from experiments.runner.methods import file_digest
from experiments.runner.provenance import fingerprint

STORE_FILE = ".cases.sqlite"
#: Marks what this process computed, which is all that `fresh` may reuse.
_THIS_RUN = uuid.uuid4().hex


class Store:
    def __init__(
        self, own: sqlite3.Connection, others: list[sqlite3.Connection], fresh: bool, timeout: float | None
    ) -> None:
        self._own, self._others, self._fresh, self._timeout = own, others, fresh, timeout
        self._digest = cache(file_digest)

    def get(self, case: Case) -> Outcome | None:
        key = case.key(fingerprint())
        for database in self._others if self._fresh else (self._own, *self._others):
            found = database.execute("SELECT run, timeout, outcome FROM cases WHERE key = ?", (key,)).fetchone()
            if found is None or (self._fresh and found[0] != _THIS_RUN):
                continue
            outcome = Outcome(**json.loads(found[2]))
            current = all(self._digest(path) == digest for path, digest in outcome.imports.items())
            if current and (outcome.status != "timeout" or found[1] == self._timeout):
                if database is not self._own:
                    self.put(case, outcome)
                return outcome
        return None

    def put(self, case: Case, outcome: Outcome) -> None:
        if not outcome.repeatable:
            return
        record = json.dumps({**vars(outcome), "payload": None})
        row = case.key(fingerprint()), _THIS_RUN, self._timeout, record
        self._own.execute("INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?)", row)


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, isolation_level=None, timeout=0)
    try:
        # Exclusive locking needs no shared memory, so the write-ahead log also works on network disks.
        for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
            database.execute(f"PRAGMA {pragma}")
        database.execute(
            "CREATE TABLE IF NOT EXISTS cases (key TEXT PRIMARY KEY, run TEXT, timeout REAL, outcome TEXT)"
        )
        if database.execute("PRAGMA quick_check").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("damaged")
    except sqlite3.Error:
        database.close()
        raise
    return database


@contextmanager
def open_store(folder: Path, siblings: Sequence[Path], fresh: bool, timeout: float | None) -> Iterator[Store]:
    """The store of a folder that the caller has locked. It also looks in the stores of `siblings`."""
    others = []
    try:
        try:
            own = _connect(folder / STORE_FILE)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:  # A damaged cache costs only time.
            for path in folder.glob(f"{STORE_FILE}*"):
                path.unlink()
            own = _connect(folder / STORE_FILE)
        with closing(own):
            for path in (sibling / STORE_FILE for sibling in siblings):
                try:
                    others += [_connect(path)] if path.exists() else []
                except sqlite3.Error:  # in use by another run
                    continue
            yield Store(own, others, fresh, timeout)
    except sqlite3.Error as error:
        raise OSError(f"cannot store results in {folder}: {error}; cases stored so far are kept") from None
    finally:
        for database in others:
            database.close()
