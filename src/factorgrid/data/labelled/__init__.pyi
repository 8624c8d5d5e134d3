from ._sample import Sample as Sample
