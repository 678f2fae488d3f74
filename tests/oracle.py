"""The published filters and descriptors, written plainly and slowly with SciPy and scikit-image."""

import numpy as np
from scipy import ndimage
from skimage import feature


def response(video, sigma, tau, taps):
    """R for every frame, smoothing in space first as the formula is written."""
    t = np.arange(taps) - taps // 2
    smooth = ndimage.gaussian_filter(video.astype(float), (0, sigma, sigma))
    total = 0
    for wave in (np.cos, np.sin):
        h = wave(2 * np.pi * t * 0.5 / tau) * np.exp(-(t**2) / (2 * tau) ** 2)
        h -= h.mean()
        total += ndimage.convolve1d(smooth, h / np.abs(h).sum(), axis=0) ** 2
    return total


def peaks(strength, threshold):
    return {tuple(p) for p in feature.peak_local_max(strength, 2, threshold, exclude_border=False).tolist()}


def hog(video, row, column):
    """scikit-image's HOG of each frame after the first, summed over the two halves of the cuboid."""
    halves = np.zeros((2, 3, 3, 8))
    for index, frame in enumerate(video[1:].astype(float)):
        # One cell of margin keeps scikit-image's zero gradients at the border out of the cuboid. A huge gradient in
        # the margin, the same in every frame, makes its block normalisation one constant factor.
        patch = frame[row - 10 : row + 10, column - 10 : column + 10].copy()
        patch[1, 1] = 1e9
        cells = feature.hog(patch, 8, (4, 4), (5, 5), block_norm="L1", feature_vector=False)[0, 0]
        halves[index * 2 // (len(video) - 1)] += cells[1:4, 1:4]
    return np.sqrt(halves / halves.sum()).ravel()


def directed_hog(video, row, column):
    histogram = np.zeros((2, 3, 3, 8))
    for index in range(len(video) - 1):
        before, now = video[index].astype(float), video[index + 1].astype(float)
        gy, gx = np.gradient((before + now) / 2)
        for y in range(12):
            for x in range(12):
                at = row - 6 + y, column - 6 + x
                motion = complex(gx[at], gy[at]) * (before[at] - now[at])
                histogram[index * 2 // (len(video) - 1), y // 4, x // 4, round(np.angle(motion) / (np.pi / 4)) % 8] += (
                    abs(motion)
                )
    return np.sqrt(histogram / histogram.sum()).ravel()


def features(video):
    """The descriptors of the strongest points at the middle frame."""
    strength = response(video, 1, 2, len(video))[len(video) // 2]
    points = feature.peak_local_max(strength, 2, 1, exclude_border=10, num_peaks=24)
    return [hog(video, row, column) for row, column in points]
