"""Quasi-maximum likelihood: the model in state-space form, fitted by EM."""
