"""A slow network: `delay.py PORT MILLISECONDS` passes TCP on to PORT, half that late each way."""

import asyncio
import socket
import sys


async def relay(source: socket.socket, sink: socket.socket, seconds: float) -> None:
    loop = asyncio.get_running_loop()
    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while data := await loop.sock_recv(source, 65536):
        # Otherwise the relay's own late acknowledgements would add to the delay.
        source.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        loop.call_later(seconds, sink.send, data)


async def main(port: int, milliseconds: int) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"tcp://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    while True:
        with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            near.setblocking(False)
            far.setblocking(False)
            ways = [relay(near, far, milliseconds / 2000), relay(far, near, milliseconds / 2000)]
            tasks = [asyncio.create_task(way) for way in ways]
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


asyncio.run(main(int(sys.argv[1]), int(sys.argv[2])))
