"""Flow time and work in progress, from a network of queues. docs/flow-time.md gives the method.

A pool is the copies of one type in one cell, which share a queue. A variability is a squared coefficient of
variation. All times are on the shop's clock.
"""
