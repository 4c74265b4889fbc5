"""Masters that we did not write read and write our simulator."""

import re
import subprocess

import pytest
from conftest import values
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient, ModbusUdpClient

DEVICES = "flex4025@1 plr1400@2 temp-transmitter@192"
VALUES = "--set 1/ch0.value=-0.7 --set 1/ch1.value=missing --set 2/ch1.value=20.5"
PLACES = {
    "rtu": "--baud 9600",
    "ascii": "--protocol ascii",
    "socket": "--on tcp://127.0.0.1:0",
    "socket-udp": "--on udp://127.0.0.1:0",
    "rtu-over-tcp": "--on serial+tcp://127.0.0.1:0",
}


def connect(link, framer="rtu"):
    framer = FramerType(framer.split("-")[0])
    if "://" in link:
        client = ModbusUdpClient if link.startswith("udp") else ModbusTcpClient
        return client("127.0.0.1", port=int(link.split(":")[-1]), framer=framer)
    return ModbusSerialClient(link, framer=framer, baudrate=9600)


@pytest.mark.parametrize("framer", PLACES)
def test_pymodbus_reads_and_writes(simulate, framer):
    link = simulate(f"{DEVICES} {VALUES} {PLACES[framer]}")
    with connect(link, framer) as client:
        assert client.read_input_registers(0, count=2, device_id=1).registers == [0xFFF9, 0x8000]
        words = client.read_holding_registers(0, count=2, device_id=2).registers
        assert client.convert_from_registers(words, client.DATATYPE.FLOAT32, "little") == 20.5
        assert not client.write_register(0x63, 3, device_id=1).isError()
        assert not client.write_registers(0x1004, [0x86A0, 1], device_id=2).isError()
        assert client.read_holding_registers(0, count=9, device_id=192).exception_code == 1
        assert client.read_holding_registers(0x50, device_id=2).exception_code == 3
        assert client.write_register(0x80, 17, device_id=1).exception_code == 3
    flags = "--protocol ascii" if framer == "ascii" else ""
    assert values(f"{link} {flags} -p flex4025 ch3.sensor") == ["Pt1000-3851"]
    assert values(f"{link} {flags} -p plr1400 --id 2 ch1.range_high") == [1000]


def test_pymodbus_uses_bits_and_the_rarer_functions(simulate, cable, tmp_path):
    profile = tmp_path / "relay.toml"
    profile.write_text("""format = 1
        point = [
          { name = "out{n}", repeat = [0, 11], table = "coil", address = 0, access = "rw" },
          { name = "in{n}", repeat = [0, 3], table = "discrete", address = 0 },
          { name = "word{n}", repeat = [0, 1], address = 0, access = "rw", default = 0x12 },
        ]""")
    simulate(f"{profile}@1 --on {cable[1]} --set 1/in2=on")
    with connect(cable[0]) as client:
        pattern = [n % 3 == 1 for n in range(11)]
        client.write_coils(0, pattern)
        client.write_coil(11, True)
        assert client.read_coils(0, count=12).bits[:12] == [*pattern, True]
        assert client.read_discrete_inputs(0, count=4).bits[:4] == [False, False, True, False]
        client.mask_write_register(address=0, and_mask=0xF2, or_mask=0x25)
        both = client.readwrite_registers(read_address=0, read_count=2, write_address=1, values=[9])
        assert both.registers == [0x17, 9]
        assert client.diag_query_data(b"\xa5\x37").message == b"\xa5\x37"
        # pymodbus takes the last byte for the run flag, which we send second, as libmodbus does.
        assert client.report_device_id().identifier == b"\x01\xffrela"
        assert client.read_device_information().information[1] == b"relay"


@pytest.mark.parametrize("place", ["rtu", "socket"])
def test_mbpoll_reads_and_writes(simulate, place):
    link = simulate(f"{DEVICES} {VALUES} {PLACES[place]}")
    serial, tcp = f"-m rtu -b 9600 -P none {link}", f"-m tcp -p {link.split(':')[-1]} 127.0.0.1"

    def mbpoll(flags, written=""):
        command = f"mbpoll -1 -0 {flags} {serial if place == 'rtu' else tcp} {written}"
        out = subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout
        return re.findall(r"^\[\d+\]:\s+(\S+)", out, re.MULTILINE)

    assert mbpoll("-a 1 -t 3:hex -r 0 -c 2") == ["0xFFF9", "0x8000"]
    assert mbpoll("-a 2 -t 4:float -r 0") == ["20.5"]
    mbpoll("-a 1 -r 128", "7")
    mbpoll("-a 2 -t 4:int -r 4100", "123456")
    assert values(f"{link} -p flex4025 ch0.filter") == [7]
    assert values(f"{link} -p plr1400 --id 2 ch1.range_high") == [1234.56]
