"""Finished chunks of a long run, kept in a folder so that the run can be taken up again.

Format 1: `run.json` holds {"format": 1, "input": a digest of the samples, "job": the options, "edges": the first sample
of each chunk and then their number}. `chunk-N.json` holds chunk N's table as {column: values}. Each file appears whole
or not at all.
"""

import json
import os
import secrets
from pathlib import Path
from typing import Any

from mppp.data.errors import InputError

FORMAT = 1
_DRAFT = ".draft-"


class Checkpoint:
    def __init__(self, folder: Any, digest: str, job: dict[str, Any], edges: list[int]) -> None:
        """Open the folder's run, whose own `edges` then hold, or start one."""
        self.folder = Path(folder)
        run = json.loads(json.dumps({"format": FORMAT, "input": digest, "job": job, "edges": edges}))
        if not (self.folder / "run.json").exists():
            if self.folder.is_dir() and any(not path.name.startswith(_DRAFT) for path in self.folder.iterdir()):
                raise InputError(f"{folder} holds other files. Give a new or empty folder for the checkpoint.")
            self._write("run.json", run)
        stored = self._read("run.json")
        if not isinstance(stored, dict) or stored.get("format") != FORMAT or stored.keys() != run.keys():
            raise InputError(f"{folder} is damaged, or is the checkpoint of a later mppp. Give a new folder.")
        for part, what in [("input", "other samples"), ("job", f"other options ({stored['job']})")]:
            if stored[part] != run[part]:
                raise InputError(f"{folder} holds a run on {what}. To start afresh, give a new folder or delete it.")
        self.edges: list[int] = stored["edges"]

    def load(self, chunk: int) -> dict[str, list[Any]] | None:
        """A chunk's table, or None if it is yet to be done or is damaged."""
        table = self._read(f"chunk-{chunk}.json")
        return table if isinstance(table, dict) and "sample" in table else None

    def save(self, chunk: int, table: dict[str, list[Any]]) -> None:
        self._write(f"chunk-{chunk}.json", table)

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except (OSError, ValueError):
            return None

    def _write(self, name: str, content: Any) -> None:
        draft = self.folder / f"{_DRAFT}{secrets.token_hex(6)}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("w") as file:
                json.dump(content, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / name)
        except OSError as error:
            raise InputError(
                f"Cannot write the checkpoint {self.folder}: {error.strerror}. Choose another place."
            ) from None
