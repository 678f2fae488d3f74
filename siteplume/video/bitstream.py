"""What the packets of H.264 and H.265 tell without being decoded."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import av


class _Syntax(NamedTuple):
    width_at: int  # the byte of an MP4's header that says how the units' lengths are written
    shift: int  # where the first byte of a unit has its type
    mask: int
    slices: range  # types of unit
    idr: range
    headers: range


CODECS = {
    "h264": _Syntax(4, 0, 31, range(1, 6), range(5, 6), range(7, 9)),
    "hevc": _Syntax(21, 1, 63, range(32), range(19, 21), range(32, 35)),
}


def starts_afresh(key: av.Packet, codec: av.VideoCodecContext) -> bool:
    """Whether a key frame is an IDR. Frames after any other kind may build on those before it."""
    syntax = CODECS[codec.name]
    slices = [kind for kind, _ in _units(key, codec) if kind in syntax.slices]
    return bool(slices) and all(kind in syntax.idr for kind in slices)


def headers_of(key: av.Packet, codec: av.VideoCodecContext) -> bytes:
    """The codec's settings that it brings with it, if any."""
    beside = bytes(key.get_sidedata("new_extradata")) if key.has_sidedata("new_extradata") else b""
    return beside + b"".join(unit for kind, unit in _units(key, codec) if kind in CODECS[codec.name].headers)


def _units(packet: av.Packet, codec: av.VideoCodecContext) -> list[tuple[int, bytes]]:
    """Each with its type."""
    data, header, syntax = bytes(packet), codec.extradata, CODECS[codec.name]
    if header and len(header) > syntax.width_at and header[0] == 1:  # as in MP4, each unit follows its length
        width, start, units = header[syntax.width_at] % 4 + 1, 0, []
        while (at := start + width) < len(data):
            start = at + int.from_bytes(data[start:at])
            units.append(data[at:start])
    else:
        units = [unit.rstrip(b"\0") for unit in data.split(b"\0\0\1")[1:]]
    return [(unit[0] >> syntax.shift & syntax.mask, unit) for unit in units if unit]


def twin_of(codec: av.VideoCodecContext) -> av.VideoCodecContext:
    """A second decoder for the same packets, with the size and colours that the container gave the first."""
    twin = cast(av.VideoCodecContext, av.CodecContext.create(codec.name, "r"))
    twin.extradata, twin.colorspace, twin.color_range = codec.extradata, codec.colorspace, codec.color_range
    twin.thread_type, twin.thread_count, twin.reorder_depth = codec.thread_type, codec.thread_count, codec.reorder_depth
    twin.width, twin.height = codec.width, codec.height
    return twin


def whole(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
    """A server that repeats the codec's headers before every slice makes FFmpeg split each key frame. Join it again."""
    held = None
    for packet in packets:
        if held is not None and packet.is_keyframe and held.pts in (None, packet.pts):
            held = av.Packet(bytes(held) + bytes(packet))
            held.pts, held.dts, held.time_base = packet.pts, packet.dts, packet.time_base
            held.is_keyframe = True
            continue
        if held is not None:
            yield held
        held = packet if packet.is_keyframe else None
        if held is None:
            yield packet
