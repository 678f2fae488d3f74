"""A camera's landmarks, kept beside the site file from one day to the next."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from siteplume.analysis.landmarks import Landmarks
from siteplume.errors import NEWER, SiteplumeError
from siteplume.files.npz import read_archive, write_archive
from siteplume.site.job import Job
from siteplume.site.layout import Ground

LIMIT_MB = 5


class LandmarkFile(NamedTuple):
    site: Path
    camera: str
    ground: Ground

    @classmethod
    def of(cls, job: Job) -> "LandmarkFile | None":
        return cls(job.site_path, job.camera or "", job.ground) if job.site_path and job.ground else None

    @property
    def path(self) -> Path:
        return (
            self.site.with_suffix(".landmarks") / f"{hashlib.sha256(ascii(self.camera).encode()).hexdigest()[:16]}.npz"
        )

    def write(self, landmarks: Landmarks) -> None:
        header = {"format_version": 1, "camera": self.camera, "points": [point[:2] for point in self.ground]}
        write_archive(self.path, header, landmarks._asdict())

    def read(self) -> Landmarks | None:
        """They hold until every point has been set anew in the picture."""
        if not self.path.exists():
            return None
        try:
            header, arrays = read_archive(self.path, LIMIT_MB)
            if header["format_version"] != 1:
                raise SiteplumeError(f"{self.path}: {NEWER}")
            is_ours = any(list(point[:2]) in header["points"] for point in self.ground)
            return Landmarks.unpacked(Landmarks(**arrays).packed()) if is_ours else None
        except (ValueError, TypeError, KeyError):
            remedy = f"delete it, and check the ground points of {self.camera} in siteplume setup"
            raise SiteplumeError(f"{self.path}: is damaged; {remedy}") from None


def with_kept(job: Job) -> Job:
    """With the landmarks that are kept for its ground points, if any are."""
    kept = (file := LandmarkFile.of(job)) and file.read()
    return replace(job, landmarks=kept.packed()) if kept else job
