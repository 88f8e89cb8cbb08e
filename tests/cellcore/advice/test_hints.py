from cellplan.cellcore.advice.hints import advice_on
from cellplan.cellcore.plant.building import build_plant
from cellplan.reading import read_frames
from tests.support import frame


def advice(parts=12, **tables):
    steps = [
        (f"P{n}", machine)
        for n in range(parts)
        for machine in (f"M{n % 4}", "Wash", "Wash")[: 1 + 2 * bool(n)]
    ]
    demand = frame("part period quantity", *((f"P{n}", 1, 5) for n in range(parts)))
    plant = {"routings": frame("part machine", *steps), "demand": demand, **tables}
    return advice_on(build_plant(read_frames(plant), ()))


def test_a_machine_that_nearly_every_part_visits_is_pointed_out():
    (sentence,) = advice()
    assert "visits Wash (92%)." in sentence and "shared" in sentence


def test_no_advice_where_it_is_shared_or_has_copies_or_parts_are_few():
    assert not advice(machines=frame("machine shared", ("Wash", True)))
    assert not advice(machines=frame("machine copies", ("Wash", 4)))
    assert not advice(parts=5)
