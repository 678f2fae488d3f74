"""Leaving out the loop filter, which smooths the edges of a codec's blocks, while its effect cannot be seen.

A machine that is only just found can be lost without it. So it is kept until all are in sight and large.
"""

import av

from siteplume.video.bitstream import headers_of, starts_afresh, twin_of
from siteplume.video.frames import LONGEST_SIDE_PX
from siteplume.video.lookout import Lookout


class LoopFilter:
    """PyAV cannot switch it in an open decoder, so two take turns. Both filter the key frames at which they do."""

    def __init__(self, codec: av.VideoCodecContext, lookout: Lookout) -> None:
        self._full, self._rough, self._lookout = codec, twin_of(codec), lookout
        self._rough.options = {"skip_loop_filter": "nokey"}
        self._chosen = codec
        self._headers: bytes | None = None  # the last that came among the packets

    def codec_for(self, packet: av.Packet) -> av.VideoCodecContext:
        """The stream's own takes the first key frame, which says which way is up, and any that changes the settings."""
        if packet.is_keyframe:
            headers = headers_of(packet, self._full)
            is_usual, self._headers = headers == self._headers, headers or self._headers or b""
            is_halved = max(self._full.width, self._full.height) > LONGEST_SIDE_PX  # which hides the blocks
            if starts_afresh(packet, self._full):
                self._chosen = self._rough if is_usual and is_halved and self._lookout.leeway.is_near else self._full
        return self._chosen
