"""Starting the monitor with its server and feeds, and stopping them."""

import logging
import signal
import threading
from collections.abc import Callable
from pathlib import Path

from siteplume.classifiers.model import choose_model, is_bundled
from siteplume.errors import needs_extra
from siteplume.live import access, check
from siteplume.live.feeds.outlets import feeding
from siteplume.live.monitor import Monitor
from siteplume.live.server import application
from siteplume.record import database
from siteplume.site.site_file import Site

with needs_extra("live"):
    import uvicorn


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        """A name may hold a new line or a terminal's escape."""
        return "".join(character if character.isprintable() else " " for character in super().formatMessage(record))


def serve(
    site: Site, model_path: Path | None, device: str, host: str, port: int, announce: Callable[[str, list[str]], object]
) -> None:
    """Until SIGINT or SIGTERM. `announce` is told the dashboard's address, and which tables were read."""
    model = choose_model(model_path, None, device)
    token, watches, stopped = access.token_for(host), check.watches(site, model), threading.Event()
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    (log := logging.getLogger("siteplume")).addHandler(handler)
    log.setLevel(logging.INFO)
    for name in (watch.name for watch in watches if watch.address.file):
        log.warning("camera %s: it is a recording, so it is played in a loop and counted as today's work", name)
    with database.monitoring(site.store_path) as opened, access.listen(host, port) as listener:
        monitor = Monitor(site, watches, model.trained_on, opened)
        server = uvicorn.Server(uvicorn.Config(application(monitor, token), log_level="warning", access_log=False))
        serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
        serving.start()
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: stopped.set())
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        try:
            with feeding(monitor):
                announce(url, monitor.receipts)
                monitor.run(None if is_bundled(model_path) else model, stopped)
        finally:
            server.should_exit = True
            serving.join(2)
