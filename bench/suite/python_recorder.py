"""The script that fieldhand replaces: pymodbus polls 100 devices into a plain SQLite table."""

import sqlite3
import sys
import time

from pymodbus.client import ModbusTcpClient

client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]))
database = sqlite3.connect(sys.argv[2])
database.executescript(
    "PRAGMA journal_mode = WAL;"
    "CREATE TABLE sample (point, time, value, PRIMARY KEY (point, time)) WITHOUT ROWID"
)
while True:
    with database:
        for device in range(1, 101):
            registers = client.read_input_registers(0, count=16, device_id=device).registers
            now = int(time.time() * 1000)
            rows = [(device * 16 + place, now, raw / 10) for place, raw in enumerate(registers)]
            database.executemany("INSERT INTO sample VALUES (?, ?, ?)", rows)
    time.sleep(1 - time.time() % 1)
