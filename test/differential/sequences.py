"""Prints what seeded sequences of socket calls do on loopback, one line a call.

usage: sequences.py FIRST_SEED COUNT FEATURES    (FEATURES is what `sequences.py features` printed)

The output holds nothing that differs between two correct kernels: no times, ports or sequence numbers.
"""

import errno
import fcntl
import json
import os
import random
import select
import socket
import struct
import sys
import time
from socket import AF_INET, AF_INET6, AF_PACKET, IPPROTO_IPV6, IPPROTO_TCP, SOL_IP, SOL_SOCKET

SO_TIMESTAMPING, SO_TIMESTAMPING_NEW, SCM_TS_OPT_ID, SO_MEMINFO = 37, 65, 81, 55
SIMPLE_OPTIONS = (29, 35, 63, 64)
RX_SOFTWARE, OPT_ID, TX_ACK, OPT_TSONLY, BIND_PHC = 0x8, 0x80, 0x200, 0x800, 0x8000
TX_FLAGS = (0x1, 0x2, 0x100, TX_ACK, 0x40000)
SOL_PACKET, SIOCGSTAMP, SIOCGSTAMPNS, SIOCINQ = 263, 0x8906, 0x8907, 0x541B
ERROR_CMSGS = {(SOL_IP, 11), (IPPROTO_IPV6, 25), (SOL_PACKET, 16)}
LOOPBACK = {AF_INET: "127.0.0.1", AF_INET6: "::1"}
EXPERIMENTAL_PROTOCOL, EXPERIMENTAL_ETHERTYPE = 253, 0x88B5

SWITCHES = [(SOL_SOCKET, 45), (SOL_SOCKET, 40), (SOL_IP, 8), (SOL_IP, 11), (SOL_IP, 12), (SOL_IP, 13),
            (IPPROTO_IPV6, 25), (IPPROTO_IPV6, 49), (IPPROTO_IPV6, 51), (IPPROTO_IPV6, 66), (SOL_PACKET, 8)]


def outcome(call, *args):
    try:
        return call(*args)
    except OSError as error:
        return errno.errorcode[error.errno]


def features():
    """What the running kernel has. Buffer sizes change between releases, so they are compared on 6.18 only."""
    sock = socket.socket(AF_INET, socket.SOCK_DGRAM)
    takes = lambda flags: outcome(sock.setsockopt, SOL_SOCKET, SO_TIMESTAMPING, flags) is None
    flags = sum(1 << bit for bit in range(19) if takes(1 << bit | OPT_ID | OPT_TSONLY)) | BIND_PHC
    chosen_id = outcome(sock.sendmsg, [b""], [(SOL_SOCKET, SCM_TS_OPT_ID, bytes(4))], 0, ("127.0.0.1", 9)) == 0
    return {"flags": flags, "chosenId": chosen_id, "memory": os.uname().release.startswith("6.18.")}


class Pair:
    """Two sockets that talk to each other."""

    stream, header = False, b""

    def __init__(self, first, second):
        self.sockets = [first, second]
        self.to = [None, None]


def udp(family, connected=True, closed=False, sender_family=None):
    pair = Pair(socket.socket(sender_family or family, socket.SOCK_DGRAM), socket.socket(family, socket.SOCK_DGRAM))
    pair.sockets[0].bind(("::ffff:127.0.0.1" if sender_family else LOOPBACK[family], 0))
    pair.sockets[1].bind((LOOPBACK[family], 0))
    ports = [sock.getsockname()[1] for sock in pair.sockets]
    names = [("::ffff:127.0.0.1" if sender_family else LOOPBACK[family], 9 if closed else ports[1]), (LOOPBACK[family], ports[0])]
    for side, name in enumerate(names):
        if connected:
            pair.sockets[side].connect(name)
        else:
            pair.to[side] = name
    return pair


def tcp(family):
    with socket.create_server((LOOPBACK[family], 0), family=family) as listener:
        client = socket.socket(family)
        client.connect(listener.getsockname())
        pair = Pair(client, listener.accept()[0])
    pair.stream = True
    for sock in pair.sockets:
        sock.setsockopt(IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return pair


def raw(family):
    pair = Pair(*(socket.socket(family, socket.SOCK_RAW, EXPERIMENTAL_PROTOCOL) for _ in range(2)))
    pair.to = [(LOOPBACK[family], 0)] * 2
    return pair


def packet(kind):
    pair = Pair(*(socket.socket(AF_PACKET, kind, 0) for _ in range(2)))
    for sock in pair.sockets:
        sock.bind(("lo", EXPERIMENTAL_ETHERTYPE))
    if kind == socket.SOCK_RAW:
        pair.header = bytes(12) + struct.pack("!H", EXPERIMENTAL_ETHERTYPE)
    else:
        pair.to = [("lo", EXPERIMENTAL_ETHERTYPE, 0, 0, bytes(6))] * 2
    return pair


KINDS = {
    "udp4": lambda: udp(AF_INET),
    "udp6": lambda: udp(AF_INET6),
    "udp4-unconnected": lambda: udp(AF_INET, connected=False),
    "udp4-closed-port": lambda: udp(AF_INET, closed=True),
    "udp6-closed-port": lambda: udp(AF_INET6, connected=False, closed=True),
    "udp-mapped": lambda: udp(AF_INET, sender_family=AF_INET6),
    "tcp4": lambda: tcp(AF_INET),
    "tcp6": lambda: tcp(AF_INET6),
    "raw4": lambda: raw(AF_INET),
    "raw6": lambda: raw(AF_INET6),
    "packet-raw": lambda: packet(socket.SOCK_RAW),
    "packet-cooked": lambda: packet(socket.SOCK_DGRAM),
}


def describe(level, kind, data):
    if (level, kind) in ERROR_CMSGS or level != SOL_SOCKET or kind == 40:
        return f"{level}/{kind}:{data.hex()}"
    if kind == 54:
        return f"stats:{len(data)}"
    slots = "".join("x" if any(data[at:at + 16]) else "-" for at in range(0, len(data) - 15, 16))
    return f"ts{kind}:{len(data)}[{slots}]"


class Sequence:
    def __init__(self, seed, available):
        self.random, self.available = random.Random(seed), available
        self.kind = list(KINDS)[seed % len(KINDS)]
        self.pair = KINDS[self.kind]()
        self.epoll = select.epoll()
        for sock in self.pair.sockets:
            sock.setblocking(False)
            self.epoll.register(sock, select.EPOLLIN | select.EPOLLPRI | self.random.choice([0, select.EPOLLET]))

    def some(self, flags, chance):
        return sum(flag for flag in flags if self.random.random() < chance) & self.available["flags"]

    def hurry_acks(self):
        """A delayed ACK would make the order of events a matter of timing."""
        for end in self.pair.sockets if self.pair.stream else []:
            end.setsockopt(IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def set_timestamping(self, side, sock):
        flags = self.some([0x2, 0x10], 0.8) | self.some([1 << bit for bit in range(19) if 1 << bit != BIND_PHC], 0.3)
        flags |= self.some([OPT_ID], 0.5) | self.some([OPT_TSONLY], 0.4) | self.some([BIND_PHC], 0.03)
        option = self.random.choice([SO_TIMESTAMPING] * 3 + [SO_TIMESTAMPING_NEW])
        return f"{option} {flags:#x}", outcome(sock.setsockopt, SOL_SOCKET, option, flags)

    def set_simple(self, side, sock):
        option, value = self.random.choice(SIMPLE_OPTIONS), self.random.choice([0, 1, 1])
        return f"{option} {value}", outcome(sock.setsockopt, SOL_SOCKET, option, value)

    def set_switch(self, side, sock):
        (level, option), value = self.random.choice(SWITCHES), self.random.choice([0, 1, 1, 1])
        return f"{level}/{option} {value}", (outcome(sock.setsockopt, level, option, value), outcome(sock.getsockopt, level, option))

    def set_buffer(self, side, sock):
        size = self.random.choice([0, 2000, 5000])
        if self.pair.stream or not self.available["memory"]:
            return "skipped", None
        sock.setsockopt(SOL_SOCKET, socket.SO_RCVBUF, size)
        return size, sock.getsockopt(SOL_SOCKET, socket.SO_RCVBUF)

    def get_options(self, side, sock):
        return "", [sock.getsockopt(SOL_SOCKET, option) for option in (*SIMPLE_OPTIONS, SO_TIMESTAMPING, SO_TIMESTAMPING_NEW)]

    def get_error(self, side, sock):
        return "", sock.getsockopt(SOL_SOCKET, socket.SO_ERROR)

    def send(self, side, sock):
        control = []
        if self.random.random() < 0.25:
            control.append((SOL_SOCKET, SO_TIMESTAMPING, struct.pack("I", self.some(TX_FLAGS, 0.4) | self.some([OPT_ID], 0.1))))
        if self.random.random() < 0.1 and self.available["chosenId"]:
            control.append((SOL_SOCKET, SCM_TS_OPT_ID, struct.pack("I", self.random.getrandbits(32))))
        sizes = [1, 10, 100, 300, 1400] if self.pair.stream else [0, 1, 10, 100, 300, 1400, 5000]
        parts = [(self.random.choice(sizes), socket.MSG_NOSIGNAL)]
        if self.random.random() < 0.15 and self.kind[:3] in ("udp", "tcp"):
            parts.insert(0, (self.random.choice(sizes), socket.MSG_NOSIGNAL | socket.MSG_MORE))
        self.hurry_acks()
        to = [self.pair.to[side]] if self.pair.to[side] else []
        results = [outcome(sock.sendmsg, [self.pair.header + b"x" * size], control, flags, *to) for size, flags in parts]
        return f"{parts} {[data.hex() for _, _, data in control]}", results

    def receive(self, side, sock, flags=0):
        size = self.random.choice([65536] * 4 + [8, 60])
        room = self.random.choice([1024] * 6 + [0, 8, 20, 32, 64, 72, 100])
        # After a peek, Linux gives PACKET_AUXDATA a stale length, and a raw IPv6 socket peeks past an empty datagram.
        flags |= 0 if self.kind.startswith(("packet", "raw6")) else self.random.choice([0] * 6 + [socket.MSG_PEEK])
        result = outcome(sock.recvmsg, size, room, flags)
        if isinstance(result, tuple):
            data, control, returned, source = result
            result = f"len={len(data)} flags={returned:#x} from={source and source[0]} {[describe(*cmsg) for cmsg in control]}"
        return f"{size} {room} {flags:#x}", result

    def receive_error(self, side, sock):
        return self.receive(side, sock, socket.MSG_ERRQUEUE)

    def readiness(self, side, sock):
        poller = select.poll()
        poller.register(sock, select.POLLIN | select.POLLOUT | select.POLLPRI | select.POLLRDHUP)
        sets = [len(ready) for ready in select.select([sock], [sock], [sock], 0)]
        descriptors = [end.fileno() for end in self.pair.sockets]
        events = sorted((descriptors.index(fd), events) for fd, events in self.epoll.poll(0))
        return "", ([events for _, events in poller.poll(0)], sets, events)

    def queued(self, side, sock):
        waiting = struct.unpack("i", fcntl.ioctl(sock, SIOCINQ, bytes(4)))[0]
        stamp = outcome(fcntl.ioctl, sock, self.random.choice([SIOCGSTAMP, SIOCGSTAMPNS]), bytes(16))
        return "", (waiting, stamp if isinstance(stamp, str) else any(stamp))

    def shutdown(self, side, sock):
        how = self.random.choice([socket.SHUT_WR, socket.SHUT_WR, socket.SHUT_RD])
        if self.random.random() < 0.6:
            return "skipped", None
        result = outcome(sock.shutdown, how)
        self.hurry_acks()
        return how.real, result

    def run(self, seed):
        weights = {self.set_timestamping: 3, self.set_simple: 1, self.set_switch: 4, self.set_buffer: 0.5, self.get_options: 1,
                   self.get_error: 0.5, self.send: 8, self.receive: 5, self.receive_error: 8, self.readiness: 3, self.queued: 1,
                   self.shutdown: 0.3}
        for call in [self.set_timestamping] * 2 + self.random.choices(list(weights), list(weights.values()), k=60):
            side = int(self.random.random() < (0.8 if call == self.receive else 0.25))
            arguments, result = call(side, self.pair.sockets[side])
            print(f"{seed} {self.kind}[{side}] {call.__name__} {arguments} -> {result}")
        for file in (*self.pair.sockets, self.epoll):
            file.close()


def main():
    if sys.argv[1] == "features":
        return print(json.dumps(features()))
    # Linux turns on RX stamps for the whole host, and a moment later; this keeps them on throughout.
    holder = socket.socket(AF_INET, socket.SOCK_DGRAM)
    holder.setsockopt(SOL_SOCKET, SO_TIMESTAMPING, RX_SOFTWARE)
    time.sleep(0.2)
    first, count = int(sys.argv[1]), int(sys.argv[2])
    for seed in range(first, first + count):
        Sequence(seed, json.loads(sys.argv[3])).run(seed)


main()
