"""siteplume monitor"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from siteplume.cli import options, terminal
from siteplume.errors import SiteplumeError


def monitor(
    site: options.SiteFile,
    port: options.Port = 8600,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            help="Where to serve the dashboard. For other computers to reach it, also set SITEPLUME_TOKEN.",
        ),
    ] = "127.0.0.1",
    check: Annotated[bool, Option("--check", help="Only check the file, and save a picture from each camera.")] = False,
    test_alert: Annotated[
        bool, Option("--test-alert", help="As --check, and send a test alert to the chat webhook and to MQTT.")
    ] = False,
    out: Annotated[Path, Option(metavar="DIR", help="Where --check saves its pictures.")] = Path("siteplume-check"),
    model: options.Model = None,
    device: options.Device = "cpu",
) -> None:
    """Watch a site's cameras day and night, with a dashboard and alerts."""
    if check or test_alert:
        raise typer.Exit(0 if _check(site, model, device, out, test_alert) else 1)
    run_monitor(site, host, port, model, device)


def run_monitor(path: Path, host: str, port: int, model_path: Path | None = None, device: str = "cpu") -> None:
    from siteplume.live import processes
    from siteplume.site.site_file import read_site

    site = read_site(path)
    processes.prepare()
    from siteplume.live.service import serve

    def announce(url: str, receipts: list[str]) -> None:
        terminal.receipts(receipts)
        print(f"Press Ctrl+C to stop. Dashboard: {url}", flush=True)

    serve(site, model_path or site.beside(site.model), device, host, port, announce)


def _check(path: Path, model_path: Path | None, device: str, out: Path, with_alert: bool) -> bool:
    import re
    from concurrent.futures import ThreadPoolExecutor

    from siteplume.classifiers.model import choose_model
    from siteplume.live.against_plan import expectation, receipts
    from siteplume.live.check import snapshot, watches
    from siteplume.live.feeds.outlets import tried
    from siteplume.numerics.threads import one_thread
    from siteplume.site.site_file import read_site

    site = read_site(path)
    model, is_well = choose_model(model_path or site.beside(site.model), None, device), True
    cameras = watches(site, model)
    terminal.receipts(receipts(site, expectation(site)))
    for outlet, problem in tried(site, with_alert):
        if problem:
            terminal.error(f"{outlet} {problem}")
            is_well = False
        else:
            terminal.say(f"{outlet} {'took a test alert' if with_alert else 'answers'}")
    names = [re.sub(r"[^\w-]+", "-", camera.name) for camera in cameras]
    is_clash = len({name.casefold() for name in names}) < len(names)
    files = [out / f"{f'{i}-' * is_clash}{name}.jpg" for i, name in enumerate(names, 1)]
    with one_thread(), ThreadPoolExecutor(4) as pool:
        looks = [pool.submit(snapshot, camera, model, file) for camera, file in zip(cameras, files, strict=True)]
        for camera, file, look in zip(cameras, files, looks, strict=True):
            try:
                terminal.warn([*look.result(), *(w for target in camera.job.rated for w in target.rates.warnings)])
                terminal.say(f"{camera.name}: {file}")
            except SiteplumeError as error:
                terminal.error(error)
                is_well = False
    return is_well
