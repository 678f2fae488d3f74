"""What the monitor tells other programs, with Mosquitto for the broker."""

import json
import re
import signal
import time

import pytest
from jinja2 import StrictUndefined, Template
from rig import MOSQUITTO, PASSWORD, Mosquitto
from support import lacking, need, until

from siteplume import SiteplumeError
from siteplume.live.alerts import Alerts, Channel
from siteplume.live.check import Watch
from siteplume.live.feeds import chat
from siteplume.live.feeds.outlets import feeding, tried
from siteplume.live.feeds.topics import slug
from siteplume.live.monitor import Monitor
from siteplume.live.updates import CameraUpdate, Health, MachineUpdate, Timing
from siteplume.record import database
from siteplume.site.site_file import read_site
from siteplume.timeline import Segment

NAME = "EX/1 #+"


def site_with(folder, top=""):
    text = f'{top}\n[[cameras]]\nname = "north"\n[[machines]]\nname = "{NAME}"\ncatalog = "cat-320cl"'
    (folder / "site.toml").write_text(text)
    return read_site(folder / "site.toml")


class Driven(Monitor):
    """Is told what its camera saw, in seconds since it started."""

    def __init__(self, site, store):
        super().__init__(site, [Watch("north", None, site.job(site.cameras[0]))], "", store)
        self.zero_s = round(time.time()) + 1

    def tell(self, decided, guessed=(), void_from_s=None):
        decided, guessed = ([Segment(self.zero_s + a, self.zero_s + b, c) for a, b, c in s] for s in (decided, guessed))
        timing = Timing(void_from_s and self.zero_s + void_from_s)
        self._take("north", CameraUpdate(Health("watching"), [MachineUpdate(decided, guessed, None, [])], timing))
        self._added_s = 0
        self._save(max((s.end_s for s in decided + guessed), default=self._saved_s))
        return self.status()["machines"][0]["counters"]


@pytest.fixture
def broker(tmp_path, monkeypatch):
    need("paho", "live")
    if not MOSQUITTO:
        lacking("Mosquitto")
    monkeypatch.setenv("BROKER_PASSWORD", PASSWORD)
    with Mosquitto(tmp_path, PASSWORD) as broker:
        broker.keys = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\nuser = "viewer"\n'
        broker.keys += 'password_env = "BROKER_PASSWORD"\n'
        yield broker


def test_states_events_and_discovery_outlast_a_lost_broker(broker, tmp_path):
    site, state_topic = site_with(tmp_path, f'{broker.keys}prefix = "sites/a"'), f"sites/a/{slug(NAME)}/state"

    def said(ending):
        return [(topic, json.loads(text)) for topic, text in heard if topic.endswith(ending)]

    with database.monitoring(site.store_path) as store, broker.subscriber() as (client, heard):
        monitor = Driven(site, store)
        monitor.tell([(0, 5, "digging"), (5, 7, "idling")], [(7, 9, "idling")])
        with feeding(monitor):
            until(lambda: len(said("events")) == 3)
            state, configs = dict(said("state")), said("config")
            shown = {
                config["name"]: Template(config["value_template"], undefined=StrictUndefined).render(
                    value_json=state[config["state_topic"]]
                )
                for _, config in configs
            }
            assert (shown["Activity"], shown["Picture"], float(shown["Idling counter"])) == ("idling", "ON", 4)
            assert float(shown["CO₂ counter"]) == pytest.approx(5 * 3.6 + 4 * 0.9)
            assert all(re.fullmatch(r"homeassistant/\w+/[\w-]+/\w+/config", topic, re.ASCII) for topic, _ in configs)
            assert len({config["unique_id"] for _, config in configs}) == len(configs)
            client.publish("homeassistant/status", "online")
            until(lambda: len(said("config")) == 2 * len(configs))

            broker.process.send_signal(signal.SIGSTOP)
            monitor.alerts.begin("idling", NAME, "It has idled.", monitor.zero_s, 600)
            monitor.tell([(7, 9, "idling")], [(9, 10, "digging")])
            broker.process.send_signal(signal.SIGCONT)
            until(lambda: len(said("events")) == 4)
            digging, dug, idling, alert = (event for _, event in said("events"))
            assert (digging["id"], dug["type"], dug["duration_s"], idling["ended"]) == (dug["id"], "end", 5, None)
            broker.kill()
            monitor.alerts.end("idling", NAME, monitor.zero_s + 60)
            assert [n.to_json()["id"] for n in monitor.alerts.due(Channel.MQTT) if n.is_end] == [alert["id"]]
            broker.start()
            until(lambda: not list(monitor.alerts.due(Channel.MQTT)))
    with broker.subscriber() as (_, heard):
        until(lambda: ("sites/a/available", "offline") in heard and state_topic in dict(heard))


def test_a_test_alert_reaches_the_broker_and_a_wrong_password_is_told(broker, tmp_path, monkeypatch):
    site = site_with(tmp_path, broker.keys)
    with broker.subscriber() as (_, heard):
        assert [problem for _, problem in tried(site, with_alert=True)] == [None]
        ((topic, text),) = until(lambda: heard)
    assert (topic, json.loads(text)["kind"]) == ("siteplume/events", "test")
    monkeypatch.setenv("BROKER_PASSWORD", "wrong")
    assert [problem for _, problem in tried(site, with_alert=False)] == ["refused the connection: not authorized"]


@pytest.mark.parametrize("keys", ['host = "mqtt://a:hunter2@b"', 'host = "a:1883"', 'host = "a"\nprefix = "a/#"'])
def test_wrong_keys_for_the_broker_are_refused(tmp_path, keys):
    with pytest.raises(SiteplumeError, match=r"mqtt\.(host|prefix): ") as caught:
        site_with(tmp_path, f"[mqtt]\n{keys}")
    assert "hunter2" not in str(caught.value)


def test_counters_never_fall_and_end_equal_to_the_record(tmp_path):
    with database.monitoring(tmp_path / "site.db") as store:
        monitor = Driven(site_with(tmp_path), store)
        steps = [([], [(0, 8, "digging")]), ([(0, 9, "idling")], []), ([(9, 2000, "digging")], [])]
        counted = [monitor.tell(*step) for step in (*steps, ([(2000, 4000, "digging")], []))]
    grams = [8 * 3.6, 8 * 3.6, 9 * 0.9 + 1991 * 3.6, 9 * 0.9 + 3991 * 3.6]
    assert [c["totals"]["co2_g"] for c in counted] == pytest.approx(grams)
    assert (counted[-1]["seconds"]["idling"], counted[-1]["totals"]["pm_g"]) == (9, None)


def test_events_end_where_the_record_does_and_repeat_with_their_ids_after_a_restart(tmp_path):
    site = site_with(tmp_path, '[mqtt]\nhost = "127.0.0.1"')
    with database.monitoring(site.store_path) as store:
        first = Driven(site, store)
        first.tell([(0, 5, "digging"), (5, 12, "idling")], [(12, 13, "idling")])
        first.tell([], void_from_s=5)
        first.tell([(20, 30, "hauling")], [(30, 32, "hauling")])
        second = Driven(site, store)
    ends = [[(e["activity"], e["duration_s"]) for e in m.events if e["type"] == "end"] for m in (first, second)]
    assert ends == [[("digging", 5), ("idling", 0)], [("digging", 5), ("hauling", 12)]]
    assert second.events[-1]["id"] == first.events[-1]["id"]


def test_idling_is_over_when_the_machine_is_parked(tmp_path):
    with database.monitoring(tmp_path / "site.db") as store:
        monitor = Driven(site_with(tmp_path), store)
        for from_s, to_s in ((0, 700), (700, 3590), (3590, 3603)):
            monitor.tell([(from_s, to_s, "idling")], [(to_s, to_s + 1, "idling")])
            monitor._alert(monitor.zero_s + to_s + 1)
    (alert,) = monitor.status()["alerts"]
    assert (alert["kind"], alert["duration_s"]) == ("idling", 3604)


def test_an_alert_says_when_it_is_over_and_how_long_it_lasted_across_a_restart(tmp_path):
    with database.monitoring(tmp_path / "site.db") as store:
        alerts = Alerts(store, 5000, Channel)
        alerts.begin("camera_down", "north", "It is down.", 5000, lasted_s=60)
        (start,) = alerts.due(Channel.WEBHOOK)
        alerts.settle(start, Channel.WEBHOOK)
        alerts.save(store)
        alerts = Alerts(store, 5100, Channel)
        alerts.end("camera_down", "north", 5240)
    (end,) = (notice.to_json() for notice in alerts.due(Channel.WEBHOOK))
    assert (end["id"], end["type"], end["duration_s"]) == (start.to_json()["id"], "end", 300)
    assert end["text"] == "Over after 5 min 0 s. The alert was: It is down."
    assert [notice.is_end for notice in alerts.due(Channel.MQTT)] == [False, True]


@pytest.mark.parametrize(
    ("url", "form"),
    [
        ("https://hooks.slack.com/services/T/B/x", "slack"),
        ("https://discord.com/api/webhooks/1/x", "discord"),
        ("https://discord.com/api/webhooks/1/x/slack", "json"),
        ("https://prod-1.westus.logic.azure.com:443/workflows/x", "teams"),
        ("https://a.14.environment.api.powerplatform.com:443/powerautomate/x", "teams"),
        ("https://discord.com.example/hooks.slack.com/services/", "json"),
    ],
)
def test_a_chat_service_is_known_by_its_host(url, form):
    assert chat.format_of(url) == form


def test_names_stay_text_in_chat_messages_and_topics():
    notice = {"text": "<!channel> @everyone [a](b) *&"}
    assert chat.payload("slack", notice) == {"text": "&lt;!channel&gt; @everyone [a](b) *&amp;", "mrkdwn": False}
    discord = chat.payload("discord", notice)
    assert (discord["content"], discord["allowed_mentions"]) == (r"\<!channel\> @everyone \[a\](b) \*&", {"parse": []})
    (attachment,) = (teams := chat.payload("teams", notice))["attachments"]
    assert (teams["type"], attachment["content"]["type"]) == ("message", "AdaptiveCard")
    assert attachment["content"]["body"][0]["inlines"] == [{"type": "TextRun", "text": notice["text"]}]
    slugs = {slug(name) for name in ("EX_1", "EX 1", "EX/1", "挖掘机", "装载机")}
    assert len(slugs) == 5 and all(re.fullmatch(r"[\w-]+", own, re.ASCII) for own in slugs)
