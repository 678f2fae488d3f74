"""Which stages a model uses, and at what scales. A model file carries its recipe."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from siteplume.features import descriptors

DESCRIPTOR_LENGTH = descriptors.LENGTH + 2  # a histogram, then how far out and how low the point is
LOOKS_LENGTH = 256  # of a backbone's channel
Seconds = Annotated[float, Field(gt=0, le=60)]


class Scale(NamedTuple):
    tau_s: Seconds  # of the Gabor filters
    shrink: Literal[1, 2]  # 2 doubles the size of the Gaussian and of the cuboid


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    follow: bool  # steady the picture and keep to the machine's pixels; otherwise watch a fixed box
    directed: bool  # descriptors carry the direction of motion and the point's place, and ignore mirroring
    joints: bool  # add the pose and motion of the machine's parts
    decoder: Literal["window", "priors"]
    scales: tuple[Scale, ...] = Field(min_length=1, max_length=8)
    rate_hz: float = Field(default=5.0, ge=2, le=30)
    stride: int = Field(default=1, ge=1, le=5)  # frames between observations. Two cost half, and lose nothing
    words: int = Field(default=64, ge=2, le=4096)  # for each scale
    points: int = Field(default=12, ge=1, le=200)  # most for each frame and scale
    half_window_s: Seconds = 1.0  # words are counted this far to each side
    backbone: str | None = None  # a pretrained network whose view of the crop is one more channel
    classifier: Literal["svm", "tcn"] = "svm"
    kinematics: bool = False  # add what holds from any side: the arm's pose, its slewing, and travel over the ground
    detects: bool = False  # a whole picture is watched only while a machine of the kind asked for is in it
    # What it learned from. A model of "any" takes whatever is asked for as it would an excavator. One of "excavators"
    # leaves every other kind to a model of "vehicles".
    subject: Literal["any", "excavators", "vehicles"] = "any"
    boundaries: bool = False  # each point has a second descriptor, of the motion boundaries: the gradients of the flow
    residuals: bool = False  # words are not counted: each sums how its descriptors differ from it (VLAD)
    pairwise: bool = False  # an SVM for each pair of classes, so that a class between two others is not squeezed out

    @property
    def is_deep(self) -> bool:
        return self.backbone is not None or self.classifier == "tcn"

    @property
    def books(self) -> int:
        """How many codebooks it has: one for each descriptor at each scale."""
        return len(self.scales) * (1 + self.boundaries)

    @property
    def vocabulary(self) -> int:
        return self.books * self.words * (DESCRIPTOR_LENGTH if self.residuals else 1)

    def for_clips(self, clip_s: float) -> "Recipe":
        """For short clips of anything at all: the whole picture, finer in time, with a window as long as a clip.

        With no machine to give a size, the directed form looks at two. Clips give few examples, so the plain SVMs
        get more from each.
        """
        sizes: tuple[Literal[1, 2], ...] = (1, 2) if self.directed else (1,)
        scales = tuple(Scale(scale.tau_s / 2, shrink) for scale in self.scales for shrink in sizes)
        changes = {
            "rate_hz": 15.0,
            "stride": 1,
            "words": 300,
            "points": 24,
            "scales": scales,
            "half_window_s": min(clip_s, 60.0),
        }
        if self.directed and not self.is_deep:
            changes |= {"boundaries": True, "words": 16, "residuals": True, "pairwise": True}
        return self.model_copy(
            update={"follow": False, "joints": False, "kinematics": False, "detects": False, **changes}
        )


METHODS = {
    "default": Recipe(
        follow=True,
        directed=True,
        joints=True,
        kinematics=True,
        stride=2,
        subject="excavators",
        decoder="priors",
        scales=(Scale(0.25, 1), Scale(0.6, 1)),
    ),
    "classic": Recipe(
        follow=False,
        directed=False,
        joints=False,
        decoder="window",
        scales=(Scale(0.4, 1),),
        words=300,
        points=24,
        detects=True,
    ),
}
VEHICLES = METHODS["default"].model_copy(update={"subject": "vehicles"})
