"""What all the cameras' processes share. Only the server that they are forked from imports this."""

import gc
from contextlib import suppress
from importlib import import_module

from siteplume.classifiers.model import choose_model
from siteplume.errors import SiteplumeError
from siteplume.live.memory import give_back
from siteplume.vision.detector import bundled_detector

import_module("siteplume.live.camera")
with suppress(SiteplumeError, OSError):  # an HTTP camera will say what is wrong
    import_module("siteplume.live.sources.http")
    import_module("siteplume.live.sources.web").trusted()

# A model that was trained from the bundled one has the same networks, and so shares these too.
_model = choose_model(None, None)
NETWORKS = bundled_detector(), _model, _model.for_vehicles, _model.observer.for_vehicles.segmenter

give_back()
gc.freeze()  # the collector writes to every object that it visits, which would copy each page
