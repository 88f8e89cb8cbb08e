"""Settings that every model reads."""

from typing import Annotated

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    StringConstraints,
)

from cellplan.cellcore.plant.settings.section import Section, in_a_list

MachineGroups = Annotated[tuple[tuple[str, ...], ...], BeforeValidator(in_a_list)]
CellName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class CellSettings(Section):
    count: PositiveInt | None = None
    """The exact number of cells. Chosen by the search when not set."""
    min_machines: PositiveInt = 1
    """The fewest machines in a cell."""
    max_machines: PositiveInt | None = None
    """The most machines in a cell. The cost models assume a limit when none is set."""
    rows: PositiveInt | None = None
    """Cells fill a grid of this many rows, column by column, and trips between them cost by distance."""
    allow_residual: bool = False
    """Allow a cell with no parts or no machines, in the efficacy and stable models."""
    together: MachineGroups = ()
    """Groups of machines: a cell that holds one of a group holds all of it."""
    apart: MachineGroups = ()
    """Groups of machines: no two of a group share a cell."""
    min_work_share: Annotated[float, Field(ge=0, le=1)] = 0
    """The least share of a period's load hours that each cell does, as in 0.1, shared machines apart."""
    pinned_machines: dict[str, CellName] = Field(default={})
    """Machines and their cells, as in `{Lathe = "A"}`: the cell holds such a machine in every period."""
    pinned_parts: dict[str, CellName] = Field(default={})
    """Parts and their cells, as in `{Shaft = "A"}`: the cell does all its steps but the shared ones."""

    @property
    def pinned_cells(self) -> set[str]:
        return {*self.pinned_machines.values(), *self.pinned_parts.values()}


class CostSettings(Section):
    intercell: NonNegativeFloat | None = None
    """The cost of a trip between cells. On a floor, it is for each unit of length."""
    intracell: NonNegativeFloat | None = None
    """The cost of a trip within a cell. On a floor, it is for each unit of length."""
    move: NonNegativeFloat | None = None
    """The cost of moving one machine."""
    overload_hour: NonNegativeFloat | None = None
    """The cost of an hour of work above capacity."""
    imbalance: NonNegativeFloat = 0
    """The price of uneven load. It multiplies 2 × imbalance within cells + imbalance between cells."""
    waiting_hour: NonNegativeFloat = 0
    """The cost of one job waiting for one working hour. The search then avoids long queues."""
    budget: NonNegativeFloat | None = None
    """The most that the plan may spend on moves and purchases, over all its periods."""
    discount_rate: Annotated[NonNegativeFloat, Field(lt=1)] | None = None
    """The yearly rate, as in 0.08 for 8%. It adds the saving's present value, and changes no plan."""
    periods_per_year: PositiveFloat | None = None
    """For the present value, where the periods' labels do not say how long they are."""


class SearchSettings(Section):
    method: str = "auto"
    """`auto`, `exact`, or one of the model's published methods."""
    time_limit: PositiveFloat = 60
    """The cap on the whole search, in seconds. The search may stop sooner by itself."""
    seed: Annotated[NonNegativeInt, Field(lt=2**63)] = 0
    """The same input and seed give the same plan, unless the time limit is reached."""
    attempts: PositiveInt = 1
    """Independent searches of the horizon; the best one wins."""
