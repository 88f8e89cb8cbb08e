"""The papers' search methods, each written once against a protocol that a model implements.

A method steers in Python, and its model evaluates in compiled code. No kernel is passed to another, as
Numba cannot cache a kernel that takes one. Every method minimises.
"""
