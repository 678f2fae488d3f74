"""Leaving out the loop filter, which smooths the edges of a codec's blocks, while its effect cannot be seen.

A machine that is only just found can be lost without it. So it is kept until all are in sight and large.
"""

import av

from siteplume.video.bitstream import has_headers, starts_afresh, twin_of
from siteplume.video.lookout import Lookout


class LoopFilter:
    """PyAV cannot switch it in an open decoder, so two take turns. Both filter the key frames at which they do."""

    def __init__(self, codec: av.VideoCodecContext, lookout: Lookout) -> None:
        self._full, self._rough, self._lookout = codec, twin_of(codec), lookout
        self._rough.options = {"skip_loop_filter": "nokey"}
        self._chosen = codec
        self._needs_headers = False  # some have come among the packets, and only one decoder has had them

    def codec_for(self, packet: av.Packet) -> av.VideoCodecContext:
        """The stream's own begins, since only its frames say which way is up."""
        if packet.is_keyframe:
            is_complete = has_headers(packet, self._full)
            self._needs_headers |= is_complete or packet.has_sidedata("new_extradata")
            if self._full.is_open and (is_complete or not self._needs_headers) and starts_afresh(packet, self._full):
                self._chosen = self._rough if self._lookout.leeway.is_near else self._full
        return self._chosen
