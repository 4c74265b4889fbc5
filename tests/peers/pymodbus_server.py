"""pymodbus as device 5: `pymodbus_server.py FRAMER PORT|tcp|udp [sparse]`.

It prints a line once it listens.
"""

import asyncio
import sys

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer, ModbusUdpServer
from pymodbus.simulator import DataType, SimData, SimDevice

SPARSE = [(0, 20), (100, 50), (1000, 300), (0x1000, 8), (7777, 1)]


async def main(framer, port, is_sparse=False):
    def bits():
        return [SimData(0, values=[n % 3 == 0 for n in range(32)], datatype=DataType.BITS)]

    holding = [
        SimData(0, values=[1000 + n for n in range(200)], datatype=DataType.REGISTERS),
        SimData(200, values=20.1, datatype=DataType.FLOAT32),
        SimData(202, values=-123456789012, datatype=DataType.INT64),
    ]
    if is_sparse:
        holding = [
            SimData(first, values=list(range(first, first + count)), datatype=DataType.REGISTERS)
            for first, count in SPARSE
        ]
    inputs = [SimData(0, values=[-n for n in range(16)], datatype=DataType.INT16)]
    device = SimDevice(5, simdata=(bits(), bits(), holding, inputs))
    if port == "tcp":
        server = ModbusTcpServer(device, framer=FramerType(framer), address=("127.0.0.1", 0))
    elif port == "udp":
        server = ModbusUdpServer(device, framer=FramerType(framer), address=("127.0.0.1", 0))
    else:
        server = ModbusSerialServer(
            device, framer=FramerType(framer), port=port, baudrate=9600, ignore_missing_devices=True
        )
    await server.serve_forever(background=True)
    if port == "tcp":
        port = "{}:{}".format(*server.transport.sockets[0].getsockname())
    elif port == "udp":
        port = "{}:{}".format(*server.transport.get_extra_info("sockname"))
    print(port, flush=True)
    await asyncio.Event().wait()


asyncio.run(main(*sys.argv[1:]))
