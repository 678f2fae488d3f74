"""What construction machines did and what they emitted, from ordinary site video.

The names in `__all__` are the public API. Every submodule is internal.
"""

from siteplume.api import analyze, detect, evaluate, load_labels, load_result, save_labels, save_result, train
from siteplume.errors import SiteplumeError
from siteplume.record.machine_result import MachineResult
from siteplume.record.result import Result
from siteplume.timeline import Activity, Segment, Timeline

__version__ = "0.1.0"
__all__ = [
    "Activity",
    "MachineResult",
    "Result",
    "Segment",
    "SiteplumeError",
    "Timeline",
    "__version__",
    "analyze",
    "detect",
    "evaluate",
    "load_labels",
    "load_result",
    "save_labels",
    "save_result",
    "train",
]
