"""The simulated instruments' behaviour, as pymodbus sees it."""

import pytest
from conftest import FIELDHAND, first_line
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusIOException


@pytest.fixture
def instrument(start):
    """Starts a simulator whose time stands still. Returns its link, and a way to type at it."""

    def instrument(arguments):
        process = start(FIELDHAND, "simulate", *arguments.split(), "--speed", "0")

        def order(*commands):
            for command in commands:
                print(command, file=process.stdin, flush=True)
                assert first_line(process) == "ok"

        return first_line(process), order

    return instrument


def test_ten_minutes_at_121_1_give_an_f0_of_10(instrument):
    link, order = instrument("plr1400@1 --input 1/ch1=Pt100@121.1C")
    with ModbusSerialClient(link) as client:
        client.write_register(0x1000, 0x0400)
        order("skip 10m")
        words = client.read_holding_registers(0x0500, count=2).registers
        assert client.convert_from_registers(words, client.DATATYPE.FLOAT32, "little") == 10


def test_an_alarm_sets_holds_inside_its_hysteresis_and_clears(instrument):
    link, order = instrument("plr1100@1 --input 1/ch1=12mA")
    with ModbusSerialClient(link) as client:
        # Enabled, a hysteresis of 5, and limits of 0, 20, 60 and 80.
        client.write_registers(0x1800, [1, 500, 0, 0, 2000, 0, 6000, 0, 8000, 0])
        for milliamps, alarm, relays in [(13, 0, 0), (14, 0x100, 1), (13, 0x100, 1), (12, 0, 0)]:
            order(f"input 1/ch1={milliamps}mA", "skip 1s")
            words = client.read_input_registers(0x0600, count=9).registers
            assert (words[0], words[8]) == (alarm, relays)


def test_a_flex4025_switched_to_ascii_speaks_rtu_until_its_power_is_cycled(instrument):
    link, order = instrument("flex4025@1")

    def speaks(framer):
        with ModbusSerialClient(link, framer=framer, timeout=1, retries=0) as client:
            try:
                return client.read_input_registers(0).registers == [250]
            except ModbusIOException:
                return False

    with ModbusSerialClient(link) as client:
        client.write_register(0x0202, 1)
    assert (speaks(FramerType.RTU), speaks(FramerType.ASCII)) == (True, False)
    order("power 1 cycle")
    assert (speaks(FramerType.RTU), speaks(FramerType.ASCII)) == (False, True)
