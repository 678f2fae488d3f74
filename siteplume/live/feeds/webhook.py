"""Posting alerts, in a thread of its own. The URL is a secret, so no error is shown in full."""

import logging
import threading
import time

from siteplume.errors import needs_extra
from siteplume.live.alerts import Alerts, Channel, Notice
from siteplume.live.feeds import chat
from siteplume.site.feeds import AlertRules

with needs_extra("live"):
    import httpx

TIMEOUT_S = 10.0
RETRY_S = (1.0, 300.0)  # the first wait, which doubles up to the last

log = logging.getLogger("siteplume")


class Webhook:
    def __init__(self, rules: AlertRules) -> None:
        self._url = rules.webhook.get_secret_value() if rules.webhook else ""
        self.format = rules.webhook_format or chat.format_of(self._url)

    def deliver(self, alerts: Alerts, stopped: threading.Event) -> None:
        """In order, each until it is accepted or a day old."""
        wait_s = 0.0
        while not stopped.wait(max(wait_s, 0.2)):
            for notice in alerts.due(Channel.WEBHOOK):
                problem, is_final = self.post(notice)
                is_due = not is_final and not notice.is_stale(time.time())
                if problem and not (wait_s and is_due):
                    log.warning("webhook: %s; %s", problem, "trying again" if is_due else "this alert was not sent")
                wait_s = min(max(2 * wait_s, RETRY_S[0]), RETRY_S[1]) * is_due
                if is_due:
                    break
                alerts.settle(notice, Channel.WEBHOOK)

    def post(self, notice: Notice) -> tuple[str | None, bool]:
        """What went wrong, and whether trying again would be useless."""
        try:
            body = chat.payload(self.format, notice.to_json())
            with httpx.stream("POST", self._url, json=body, timeout=TIMEOUT_S) as answer:
                if answer.is_success:
                    return None, True
                return f"answered {(code := answer.status_code)}", code < 500 and code not in (408, 429)
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            return f"cannot be reached ({type(error).__name__})", False
