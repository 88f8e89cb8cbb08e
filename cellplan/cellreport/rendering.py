"""Rendering the Jinja templates."""

from functools import cache

import jinja2

from cellplan.cellcore.base import text
from cellplan.cellreport import words


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a template is rendered once, so optimising it costs more than it saves
    )
    filters = (words.amount, words.percent, words.cell_name, words.period_name, words.capital)
    for function in (*filters, text.figure, text.counted, text.listed):
        environment.filters[function.__name__] = function
    return environment
