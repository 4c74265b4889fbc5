"""`python_master.py pymodbus|minimalmodbus LINK BAUD TIMEOUT_MS REPEATS STEP…`; see masters.py."""

import logging
import sys
from collections.abc import Callable

Read = Callable[[int, int], list[int]]
Write = Callable[[int, int], object]


def with_pymodbus(link: str, baud: int, timeout: float) -> tuple[Read, Write]:
    from pymodbus.client import ModbusSerialClient

    client = ModbusSerialClient(link, baudrate=baud, timeout=timeout, retries=0)
    client.connect()

    def read(address: int, count: int) -> list[int]:
        reply = client.read_holding_registers(address, count=count, device_id=5)
        if reply.isError():
            raise OSError(reply)
        return list(reply.registers)

    def write(address: int, value: int) -> None:
        if client.write_register(address, value, device_id=5).isError():
            raise OSError

    return read, write


def with_minimalmodbus(link: str, baud: int, timeout: float) -> tuple[Read, Write]:
    import minimalmodbus  # type: ignore[import-untyped]

    device = minimalmodbus.Instrument(link, 5)
    device.serial.baudrate, device.serial.timeout = baud, timeout
    return device.read_registers, lambda at, value: device.write_register(at, value, functioncode=6)


def main(name: str, link: str, baud: str, timeout: str, repeats: str, *steps: str) -> None:
    logging.disable()
    connect = with_pymodbus if name == "pymodbus" else with_minimalmodbus
    read, write = connect(link, int(baud), int(timeout) / 1000)
    for kind, address, number in (step.split(":") for step in steps):
        try:
            if kind == "w":
                write(int(address), int(number))
                print("done")
            else:
                print(*[read(int(address), int(number)) for _ in range(int(repeats))][-1])
        except Exception:
            print("error")


if __name__ == "__main__":
    main(*sys.argv[1:])
