"""Marks that let one of our warnings pass, for tests of which only some cases give it.

Any other warning is an error. A test that always gives one uses `pytest.warns`.
"""

import pytest


def _may_warn(message):
    return pytest.mark.filterwarnings(f"ignore:{message}:compgraph.ResultWarning")


few_comparable = _may_warn("only .* of unequal neighbours are comparable")
flat_volume = _may_warn("a volume of shape .* encloses no holes")
taken_for_a_volume = _may_warn("an array of shape .* is taken for a volume")
inexact_in_chunks = _may_warn("this filter is not exact in chunks")
small_regions_left = _may_warn("small regions are left")
new_class = _may_warn(".* of the map becomes .* a class that it never had")
continuous_values = _may_warn("the values look continuous")
no_border = _may_warn("under this wrap the map has no border")
all_on_the_border = _may_warn("every pixel of a map of shape .* is on its border")
bound_on_nodata = _may_warn("the bound on .* does nothing, as it is nodata")
holes_are_nodata = _may_warn("no hole is filled, as the background")
