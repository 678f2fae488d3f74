"""Running a network on ONNX Runtime, on the caller's thread.

None is quantised: 8-bit weights save 4% of a run, but move the detector's scores enough
to decide whether a machine is proven.
"""

import hashlib
import os
from typing import Any
from weakref import WeakValueDictionary

import cv2
import numpy as np

from siteplume.numerics.arrays import Array

BEYOND = 114  # the grey that the detector sees beyond the picture's edge
DIM_BELOW, MOST_GAIN = 80, 5.0  # a picture with a lower mean grey level is brightened to it

_sessions = WeakValueDictionary[bytes, Any]()  # by their graphs' digests, so that models share their networks


def brightened(picture: Array) -> Array:
    gain = min(DIM_BELOW / (sum(cv2.mean(picture)) / 3 + 1), MOST_GAIN)
    return cv2.convertScaleAbs(picture, alpha=gain) if gain > 1 else picture


class Network:
    def __init__(self, graph: Array) -> None:
        """`graph` holds the bytes of an ONNX file. Raises ValueError if they are anything else."""
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or the import starts a thread that reports to Microsoft
        import onnxruntime

        onnxruntime.disable_telemetry_events()  # for a program that has imported it already
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        # Pictures come in many sizes, and each network would keep the memory of its largest.
        options.enable_mem_pattern = options.enable_cpu_mem_arena = False
        digest = hashlib.sha256(data := graph.tobytes()).digest()
        try:
            self._session = _sessions.get(digest) or onnxruntime.InferenceSession(
                data, options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # the runtime's own errors have no common base
            raise ValueError("a network in it is damaged") from error
        _sessions[digest] = self._session

    def __call__(self, batch: Array) -> list[Array]:
        try:
            return list(self._session.run(None, {"x": np.ascontiguousarray(batch)}))
        except Exception as error:
            raise ValueError("a network in it does not fit its input") from error
