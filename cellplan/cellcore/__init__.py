"""The plant, the plan, the measures, the models and their search. No I/O and no Prefect.

Words in the code:

- A machine is a type, and a copy is one physical machine. A pool is the copies of one type in one cell.
- A step is a line of a routing, and an operation is that step in one period. A stretch is consecutive steps
  of a route that are done in one cell.
- An order is one part's demand in one period, and an option is a route that it may take.
- A placement is the cell and position of each copy in each period. A kernel's assignment is its cells alone.
- A formation is the cells and part families of one period, planned on its own.
- The baseline is the accepted plan, from which a replan starts.
- In a search, a move is one trial change, a sweep is a small batch of them, and an epoch is the sweeps
  between two looks at the clock. In a plan, a move is a machine that changes place.
- A violation is how far a plan is from keeping the rules.
- The incumbent is the best solution so far, and the elite are the best few that differ.
- In `search`, a budget is a deadline and a seed.
"""
