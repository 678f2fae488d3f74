"""The k-means vocabulary that turns descriptors into words."""

import warnings

import numpy as np

from siteplume.numerics.arrays import Array

MOST_DESCRIPTORS = 30_000
ROUNDS = 20  # more hardly bring the words nearer to their descriptors


def learn(descriptors: Array, size: int, seed: int) -> Array:
    """[word, descriptor]. With fewer descriptors than words, some words repeat and are never used."""
    from scipy.cluster.vq import kmeans2

    rng = np.random.default_rng(seed)
    sample = descriptors[rng.permutation(len(descriptors))[:MOST_DESCRIPTORS]].astype(np.float32)
    if len(sample) < size:
        return np.resize(sample, (size, descriptors.shape[1]))
    with warnings.catch_warnings(action="ignore"):  # of a word that nothing is nearest to, which stays as it is
        return kmeans2(sample, sample[:size].copy(), ROUNDS, minit="matrix")[0]


def words(codebook: Array, descriptors: Array) -> Array:
    """The nearest word to each descriptor."""
    return (descriptors.astype(np.float32) @ codebook.T - (codebook**2).sum(axis=1) / 2).argmax(axis=1)
