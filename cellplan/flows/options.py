"""The options flow: the best plan, and then a task for each other level of spending or balance."""

from collections.abc import Iterator, Sequence

from prefect import flow

from cellplan.cellcore.advice.options import Variant, trace_options
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.tables.options import Choice, choice_of
from cellplan.cellcore.tables.run import RunRecord
from cellplan.flows.plan import search_plan
from cellplan.flows.workers import workers_for
from cellplan.storage.store import Store
from cellplan.tasks import prefect_tasks as tasks
from cellplan.tasks.opaque import Opaque
from cellplan.tasks.run_spec import RunSpec


@flow(name="cellplan-options", flow_run_name="{run_id}", validate_parameters=False, persist_result=False)
def options_flow(run_id: str, arguments: Opaque[tuple[Store, RunSpec, RunRecord]]) -> Opaque[Choice]:
    """Trace the options of one version of a store's inputs. It publishes nothing."""
    store, spec, record = arguments.content
    with workers_for(spec.plant.settings.dask) as workers:

        def search(variants: Sequence[Variant]) -> Iterator[Outcome | None]:
            calls = [{"which": each.name, "variant": Opaque(each)} for each in variants]
            for first in range(0, len(calls), workers.searches_at_once):
                store.progress(f"Searching option {first + 1} of {len(calls)}")
                yield from workers.run(tasks.search_option, calls[first : first + workers.searches_at_once])

        curves = trace_options(spec.plant, spec.baseline, search_plan(store, spec, workers), search)
    return Opaque(choice_of(spec.plant, *curves, record))
