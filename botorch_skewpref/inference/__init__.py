"""Gaussian approximations to a box-truncated normal, and its normalising constant.

This layer is internal: the models are its public face.
"""
