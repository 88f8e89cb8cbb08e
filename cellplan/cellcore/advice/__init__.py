"""What a plan is worth: the saving of each move, the score of a given plan, and whether to replan."""
