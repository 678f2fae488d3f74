"""What the packets of H.264 and H.265 tell without being decoded."""

import re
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
    slices = [unit for unit in _units(key, codec) if unit in syntax.slices]
    return bool(slices) and all(unit in syntax.idr for unit in slices)


def has_headers(key: av.Packet, codec: av.VideoCodecContext) -> bool:
    """Whether it brings the codec's settings with it."""
    return any(unit in CODECS[codec.name].headers for unit in _units(key, codec))


def _units(packet: av.Packet, codec: av.VideoCodecContext) -> list[int]:
    data, header, syntax = bytes(packet), codec.extradata, CODECS[codec.name]
    if header and len(header) > syntax.width_at and header[0] == 1:  # as in MP4, each unit follows its length
        width, at, firsts = header[syntax.width_at] % 4 + 1, 0, []
        while at + width < len(data):
            firsts.append(data[at + width])
            at += width + int.from_bytes(data[at : at + width])
    else:
        firsts = [first[0] for first in re.findall(rb"(?s)\0\0\x01(.)", data)]
    return [first >> syntax.shift & syntax.mask for first in firsts]


def twin_of(codec: av.VideoCodecContext) -> av.VideoCodecContext:
    """A second decoder for the same packets, with the colours that the container gave the first."""
    twin = cast(av.VideoCodecContext, av.CodecContext.create(codec.name, "r"))
    twin.extradata, twin.colorspace, twin.color_range = codec.extradata, codec.colorspace, codec.color_range
    twin.thread_type, twin.thread_count, twin.reorder_depth = codec.thread_type, codec.thread_count, codec.reorder_depth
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
