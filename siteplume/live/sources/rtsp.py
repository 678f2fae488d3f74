"""RTSP, through FFmpeg."""

import re
import socket
import ssl
import time
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from siteplume.live.address import Address
from siteplume.live.sources.anchor import Anchor
from siteplume.live.sources.holding import CameraLookout
from siteplume.live.sources.interface import (
    CLOSED,
    LATE_S,
    SILENT,
    TIMEOUT_S,
    UNDECODABLE,
    WRONG_LOGIN,
    Frames,
    Reception,
    Refused,
    Trouble,
)
from siteplume.video.decoding import Decoder

# Of late frames in a steady flow, before a new connection is the way to the present. The burst after a stall catches
# up by itself, and a connection that times out gives up the frame or two that it held.
PATIENCE_S = 2.0
TOO_LATE = "its frames came too late; the network or this computer is overloaded"


def frames(address: Address, rate_hz: float, reception: Reception, lookout: CameraLookout | None) -> Frames:
    anchor, spoiled, timely_s, placed_s = Anchor(), reception.spoiled, 0.0, time.time()
    with _open(address, reception) as container:
        if not container.streams.video or container.streams.video[0].codec_context is None:
            raise Trouble(UNDECODABLE)
        reception.upright.pixel_aspect = float(container.streams.video[0].sample_aspect_ratio or 1)
        if lookout:
            lookout.forget()
        decoder = Decoder(container, rate_hz, threads=False, lookout=lookout)
        for frame in decoder.frames():
            if frame is None or frame.time is None or (lookout and lookout.is_stale(frame)):
                reception.spoiled = spoiled + decoder.spoiled
                yield None
                continue
            came_s = lookout.came_s(frame) if lookout else time.time()
            time_s = anchor.place(frame.time, came_s)
            step_s, placed_s = max(time_s - placed_s, 0), time_s
            if came_s - time_s <= LATE_S:
                decoder.offset_s, timely_s = anchor.offset_s, anchor.flowed_s
                reception.fps = (usual_s := decoder.step_s) and 1 / usual_s
                yield time_s, frame
            elif anchor.flowed_s - timely_s < PATIENCE_S:
                reception.late_s += step_s
                yield None
            else:
                reception.late_s += time.time() - time_s
                raise Trouble(TOO_LATE)
    raise Trouble(_plain(decoder.failure) if decoder.failure else CLOSED)


def _open(address: Address, reception: Reception) -> InputContainer:
    options = {
        "rtsp_transport": address.transport,
        "allowed_media_types": "video",
        "timeout": str(round(2.5 * TIMEOUT_S * 1e6)),
        "analyzeduration": "500000",
        "fpsprobesize": "0",
    }
    for _ in address.urls:
        try:
            url, timeouts = address.urls[reception.login], (2 * TIMEOUT_S, TIMEOUT_S)
            return av.open(url, format="rtsp", options=options, timeout=timeouts, metadata_errors="replace")
        except av.HTTPUnauthorizedError:
            reception.login = (reception.login + 1) % len(address.urls)
        except av.FFmpegError as error:
            raise Trouble(_plain(error)) from None
    if _wants_sha(address.urls[0]):
        raise Refused("it asks for a SHA-256 login, which cannot be given; set the camera's RTSP digest to MD5 alone")
    raise Refused(WRONG_LOGIN)


def _wants_sha(url: str) -> bool:
    """FFmpeg answers the last digest that a camera offers, and only if that is MD5. This asks, with no login."""
    parts, answer = urlsplit(url), b""
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    with suppress(OSError, ValueError), ExitStack() as stack:
        is_tls = parts.scheme == "rtsps"
        place = parts.hostname, parts.port or (322 if is_tls else 554)
        link = stack.enter_context(socket.create_connection(place, TIMEOUT_S))
        if is_tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # nothing secret is sent
            link = stack.enter_context(context.wrap_socket(link))
        link.sendall(f"DESCRIBE {bare} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
        while b"\r\n\r\n" not in answer and len(answer) < 65_536 and (more := link.recv(4096)):
            answer += more
    digests = re.findall(rb"(?im)^www-authenticate: *digest.*", answer)
    return bool(digests and re.search(rb'(?i)algorithm *= *"?sha', digests[-1]))


def _plain(error: av.FFmpegError) -> str:
    """Never `str(error)`, in which PyAV repeats the URL."""
    if isinstance(error, av.ExitError | TimeoutError):
        return SILENT
    if isinstance(error, av.InvalidDataError):
        return "it sends nothing, or something other than RTSP"
    if "461" in (cause := error.strerror or type(error).__name__) or "Protocol not supported" in cause:
        return 'it refuses this transport; try transport = "udp", or "tcp"'
    return cause[:1].lower() + cause[1:]
