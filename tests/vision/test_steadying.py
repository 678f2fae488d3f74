import cv2
import numpy as np

from siteplume.vision.steadying import Steadier
from siteplume.vision.windows import Pyramid, carry, window_at


def test_camera_motion_is_recovered_through_a_change_of_light_and_a_moving_object(pictures):
    pictures = [cv2.cvtColor(pictures[0], cv2.COLOR_BGR2GRAY)]
    warp = cv2.getRotationMatrix2D((190, 100), 0.8, 1.01) + np.array([[0, 0, 3.4], [0, 0, -2.2]])
    moved = cv2.warpAffine(pictures[0], warp, (384, 216), borderMode=cv2.BORDER_REFLECT)
    moved[100:190, 20:140] = pictures[0][100:190, 32:152]
    steadier = Steadier()
    assert steadier.motion(Pyramid(pictures[0]), []) is None
    motion = steadier.motion(Pyramid(cv2.convertScaleAbs(moved, alpha=0.7)), [])
    points = np.array([[100.0, 60], [300, 160]])
    assert np.abs(carry(motion, points) - carry(warp, points)).max() < 0.25


def test_a_cut_is_no_motion(pictures):
    pictures = [cv2.cvtColor(pictures[0], cv2.COLOR_BGR2GRAY)]
    steadier = Steadier()
    steadier.motion(Pyramid(pictures[0]), [])
    assert steadier.motion(Pyramid(pictures[0][::-1, ::-1].copy()), []) is None


def test_a_window_lands_on_the_same_point_at_every_scale():
    y, x = np.indices((401, 603))
    spot = Pyramid((255 * np.exp(-((x - 310.3) ** 2 + (y - 190.6) ** 2) / 400)).astype(np.float32))
    for scale in (0.9, 1.7, 3, 7):
        moments = cv2.moments(spot.cut(window_at(np.array([310.3, 190.6]), scale, np.array([60, 50])), (120, 100)))
        assert np.hypot(moments["m10"] / moments["m00"] - 60, moments["m01"] / moments["m00"] - 50) < 0.05
