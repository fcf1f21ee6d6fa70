import math

import numpy as np
import pytest
from itmlogic.lrprop import lrprop
from itmlogic.preparatory_subroutines.qlra import qlra
from itmlogic.preparatory_subroutines.qlrps import qlrps

from tidebeam.errors import InputError
from tidebeam.site import sea_path_loss_db


def free_space_db(distance_km, carrier_hz=160e6):
    return 20 * math.log10(4e3 * math.pi * distance_km * carrier_hz / 299_792_458)


def longley_rice_db(distance_km, mast, ship):
    """Its reference loss for a smooth sea and vertical polarisation."""
    path = {"hg": [mast, ship], "dh": 0, "kwx": 0, "lvar": 0, "mdvarx": -1, "klimx": 0}
    path["wn"], path["gme"], path["ens"], path["zgnd"] = qlrps(160, 0, 301, 1, 80, 5)
    return free_space_db(distance_km) + lrprop(1e3 * distance_km, qlra([0, 0], path))["aref"]


def test_worked_values_on_both_sides_of_the_horizon():
    loss = sea_path_loss_db([5, 10, 20, 30, 36.5, 50, 100], 160e6, 50, 10)
    np.testing.assert_allclose(loss, [94.08, 106.60, 119.62, 128.66, 133.87, 143.18, 171.00], atol=0.01)


@pytest.mark.parametrize("mast", [15, 30, 50, 100])
@pytest.mark.parametrize("ship", [5, 10, 25])
def test_within_4_db_of_longley_rice(mast, ship):
    distances = np.arange(10, 51, 5)
    expected = [longley_rice_db(distance, mast, ship) for distance in distances]
    np.testing.assert_allclose(sea_path_loss_db(distances, 160e6, mast, ship), expected, atol=4)


def test_a_clear_path_is_free_space_even_at_the_two_ray_null():
    assert sea_path_loss_db(0.534, 160e6, 50, 10) == pytest.approx(free_space_db(0.534))


def test_the_loss_is_reciprocal_and_rises_without_a_step():
    distances = np.linspace(1, 120, 2000)
    loss = sea_path_loss_db(distances, 160e6, [[70], [6]], [[6], [70]])
    np.testing.assert_allclose(loss[0], loss[1], rtol=1e-9)
    assert 0 < np.diff(loss[0]).min() <= np.diff(loss[0, distances > 10]).max() < 0.15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([5, 0], 160e6, 50, 10), "distance_km must be positive"),
        ((5, 160, 50, 10), "carrier_hz is in Hz"),
        ((5, 160e6, math.nan, 10), "shore_height_m must be positive and finite"),
        ((5, 160e6, 50, "tall"), "ship_height_m must be a number"),
        (([5, 6], 160e6, [50, 60, 70], 10), "do not broadcast"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        sea_path_loss_db(*arguments)
