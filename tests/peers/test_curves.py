"""Our sensor curves beside two packages that we did not write, over their whole ranges."""

import pytest
import thermocouple_its90
from conftest import fieldhand
from rtd_sensor import ni120, ni1000, pt100, pt500, pt1000

THERMOCOUPLES = {
    "B": (50, 1820),
    "E": (-270, 1000),
    "J": (-210, 1200),
    "K": (-270, 1372),
    "N": (-270, 1300),
    "R": (-50, 1768),
    "S": (-50, 1768),
    "T": (-270, 400),
}
RESISTORS = {
    "Pt100-3851": (pt100, -200, 850),
    "Pt500-3851": (pt500, -200, 850),
    "Pt1000-3851": (pt1000, -200, 850),
    "Ni1000-6180": (ni1000, -60, 250),
    "Ni120-6720": (ni120, -80, 260),
}


def check(sensor, low, high, oracle, unit, tolerance):
    def convert(quantities):
        return [line["value"] for line in fieldhand(f"convert {sensor} {' '.join(quantities)}")]

    temperatures = list(range(low, high + 1))
    signals = [oracle(float(celsius)) for celsius in temperatures]
    assert convert(f"{t}C" for t in temperatures) == pytest.approx(signals, abs=tolerance)
    assert convert(f"{s:.9f}{unit}" for s in signals) == pytest.approx(temperatures, abs=0.01)


@pytest.mark.parametrize("letter", THERMOCOUPLES)
def test_thermocouples(letter):
    check(letter, *THERMOCOUPLES[letter], thermocouple_its90.get(letter).emf, "mV", 1e-5)


@pytest.mark.parametrize("name", RESISTORS)
def test_resistance_thermometers(name):
    curve, low, high = RESISTORS[name]
    check(name, low, high, curve.celsius_to_resistance, "ohm", 1e-3)
