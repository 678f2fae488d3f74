"""The labelling page's server."""

import re
import threading
from collections.abc import Callable, Sequence
from http import HTTPStatus
from pathlib import Path

from siteplume.datasets.annotation import Annotation, as_annotation
from siteplume.labelling.playback import Playback
from siteplume.labelling.store import Store
from siteplume.reports.style import colour
from siteplume.site.kinds import Kind
from siteplume.timeline import RUNNING, Activity
from siteplume.web.local import Document, LocalServer, Request

CHUNK = 1 << 18


class LabelServer(LocalServer):
    def __init__(
        self,
        port: int,
        store: Store,
        draft: Annotation,
        playback: Playback,
        activities: Sequence[str],
        predict: Callable[[Annotation], Annotation],
    ) -> None:
        """`draft` is shown until the store has a file. Nothing is written before a person changes something."""
        super().__init__(port, Path(__file__).with_name("static"))
        self._store, self._draft, self._playback, self._activities = store, draft, playback, activities
        self._predict, self._predicting = predict, threading.Lock()
        self.gets = {"labels": self._state, "video": self._video}
        self.posts = {"labels": self._save, "prediction": self._prediction}

    def _state(self, _: Request) -> Document:
        annotation, revision = self._store.load()
        annotation = annotation or self._draft
        used = {s.activity for machine in annotation.machines for s in machine.segments}
        return {
            "annotation": annotation.model_dump(),
            "revision": revision,
            "token": self.token,
            "file": self._store.path.name,
            "fps": self._playback.fps,
            "activities": list(self._activities),
            "kinds": {kind: [a for a in self._activities if a in kind.activities or a not in RUNNING] for kind in Kind},
            "colours": {name: colour(name) for name in (*self._activities, *Activity, *used)},
        }

    def _sent(self, request: Request) -> Annotation:
        return as_annotation(request.body(), Path(self._store.path.name))

    def _save(self, request: Request) -> Document:
        return {"revision": self._store.save(self._sent(request), request.headers.get("X-Revision", ""))}

    def _prediction(self, request: Request) -> Document:
        annotation = self._sent(request)
        with self._predicting:
            return self._predict(annotation).model_dump()

    def _video(self, request: Request) -> None:
        """Seeking needs byte ranges."""
        size = self._playback.path.stat().st_size
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        start, end = (int(wanted[1]), min(int(wanted[2] or size) + 1, size)) if wanted else (0, size)
        if start >= end:
            return request.head(
                HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, "video/mp4", 0, {"Content-Range": f"bytes */{size}"}
            )
        ranges = {"Accept-Ranges": "bytes"} | ({"Content-Range": f"bytes {start}-{end - 1}/{size}"} if wanted else {})
        request.head(HTTPStatus.PARTIAL_CONTENT if wanted else HTTPStatus.OK, "video/mp4", end - start, ranges)
        with self._playback.path.open("rb") as file:
            file.seek(start)
            for offset in range(start, end, CHUNK):
                request.wfile.write(file.read(min(CHUNK, end - offset)))
