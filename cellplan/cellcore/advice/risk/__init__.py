"""How sure advice is: a plan and a rival layout, tried on other demand and at other costs."""
