"""How much may be read. Each limit stands well above real use, and keeps a stray file from filling memory."""

from cellplan.cellcore.plant.limits import within_limit as within_limit

FILE_BYTES = 2_000_000_000
LINE_BYTES = 1_000_000
SETTINGS_BYTES = 1_000_000
ROWS = 20_000_000
COLUMNS = 20_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
SHEET_CELLS = 30_000_000
MACHINES = 5_000
PARTS = 500_000
PERIODS = 1_000
PART_PERIODS = 50_000_000
BILL_LINES = 5_000_000
DRAWING_BYTES = 50_000_000
DRAWING_ENTITIES = 1_000_000  # with every block unfolded
DRAWING_POINTS = 3_000_000
BLOCK_LEVELS = 30
DRAWN_SHAPES = 2_000  # of one kind, such as blocked areas
DRAWN_PLAN_BYTES = 200_000_000
