"""The k-means vocabulary that turns descriptors into words."""

import warnings

import numpy as np

from siteplume.numerics.arrays import Array

MOST_DESCRIPTORS = 30_000


def learn(descriptors: Array, size: int, seed: int) -> Array:
    """[word, descriptor]. With fewer descriptors than words, some words repeat and are never used."""
    from sklearn.cluster import MiniBatchKMeans

    rng = np.random.default_rng(seed)
    sample = descriptors[rng.permutation(len(descriptors))[:MOST_DESCRIPTORS]].astype(np.float32)
    if len(sample) < size:
        return np.resize(sample, (size, descriptors.shape[1]))
    with warnings.catch_warnings(action="ignore"):
        return MiniBatchKMeans(size, batch_size=2048, n_init=1, random_state=seed).fit(sample).cluster_centers_


def words(codebook: Array, descriptors: Array) -> Array:
    """The nearest word to each descriptor."""
    return (descriptors.astype(np.float32) @ codebook.T - (codebook**2).sum(axis=1) / 2).argmax(axis=1)
