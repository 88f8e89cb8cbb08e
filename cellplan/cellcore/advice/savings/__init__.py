"""What each move of a plan is worth, and what one more copy of a machine would be."""
