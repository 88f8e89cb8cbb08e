"""The highest grouping efficacy of a matrix, by branch and price.

Dinkelbach (1967): a formation beats the efficacy E just if its blocks, at +1 for a one and -E for a void,
are worth more than E times the ones in the matrix. The blocks are the columns of a set-partitioning
program, whose linear relaxation is far tighter than that of a model of pairs.

If E = a / b, every formation is worth a multiple of 1 / b, which is far larger than any rounding error.
"""
