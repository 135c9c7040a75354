"""Measures the delay from host a to host b with hardware stamps, over the WebSocket API.

    phclab serve scenarios/pair.yaml
    python3 one_way_delay.py [ws://127.0.0.1:1588/v1/ws]

It needs the websockets package (Debian's python3-websockets).
"""

import asyncio
import base64
import json
import sys

import websockets

RECEIVER = {"address": "192.0.2.2", "port": 5000}


async def main(url):
    async with websockets.connect(url) as connection:

        async def call(method, **params):
            await connection.send(json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}))
            reply = json.loads(await connection.recv())
            if "error" in reply:
                sys.exit(f"{method} failed: {reply['error']['message']}")
            return reply["result"]

        async def stamping_socket(host, *flags):
            await call("nic.setHwtstamp", nic=f"{host}.eth0", txType="ON", rxFilter="ALL")
            socket = (await call("socket.open", host=host, family="inet", type="dgram"))["socket"]
            await call("socket.setopt", socket=socket, name="SO_TIMESTAMPING", value=["RAW_HARDWARE", *flags])
            return socket

        sender = await stamping_socket("a", "TX_HARDWARE", "OPT_ID", "OPT_TSONLY")
        receiver = await stamping_socket("b", "RX_HARDWARE")
        await call("socket.bind", socket=receiver, **RECEIVER)
        for _ in range(3):
            await call("socket.send", socket=sender, data=base64.b64encode(b"hello").decode(), to=RECEIVER)
            sent = await call("socket.recv", socket=sender, errqueue=True, timeoutMs=1000)
            received = await call("socket.recv", socket=receiver, timeoutMs=1000)
            delay_ns = int(received["timestamps"]["hardware"]) - int(sent["timestamps"]["hardware"])
            print(f"datagram {sent['error']['id']} took {delay_ns} ns")


asyncio.run(main(sys.argv[1] if sys.argv[1:] else "ws://127.0.0.1:1588/v1/ws"))
