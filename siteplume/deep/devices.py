"""Where torch runs."""

from siteplume.errors import UsageError, needs_extra

with needs_extra("deep"):
    import torch


def device_named(name: str) -> torch.device:
    """Raises now, and not an hour into a run, for a device that is not there."""
    torch.set_num_threads(1)  # each core has a video or a camera of its own
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError):
        raise UsageError(f"--device {name}: torch has no such device here; try cpu, cuda or mps") from None
    return torch.device(name)
