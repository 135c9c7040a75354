"""Sends ten datagrams, waits 100 ms for each one's hardware TX stamp, and checks it against the NIC's clock.

usage: stale-stamp.py naive|matched

`naive` takes whatever is on the error queue for the stamp of its last send. `matched` goes by OPT_ID.
"""

import ctypes
import fcntl
import os
import select
import socket
import struct
import sys
import time

SIOCSHWTSTAMP, HWTSTAMP_TX_ON, SO_TIMESTAMPING, IP_RECVERR = 0x89B0, 1, 37, 11
TX_HARDWARE, RAW_HARDWARE, OPT_ID, OPT_TSONLY = 0x1, 0x40, 0x80, 0x800

matched = sys.argv[1] == "matched"
sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
config = (ctypes.c_int * 3)(0, HWTSTAMP_TX_ON, 0)
fcntl.ioctl(sock, SIOCSHWTSTAMP, struct.pack("16sP16x", b"eth0", ctypes.addressof(config)))
sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPING, TX_HARDWARE | RAW_HARDWARE | OPT_TSONLY | (OPT_ID if matched else 0))
phc = (~os.open("/dev/ptp0", os.O_RDONLY) << 3) | 3
poller = select.poll()
poller.register(sock, 0)


def stamp_of(number):
    while poller.poll(100):
        control = {kind: data for _, kind, data in sock.recvmsg(0, 256, socket.MSG_ERRQUEUE)[1]}
        seconds, nanoseconds = struct.unpack_from("qq", control[SO_TIMESTAMPING], 32)
        (stamp_id,) = struct.unpack_from("I", control[IP_RECVERR], 12)
        if not matched or stamp_id == number:
            return seconds * 10**9 + nanoseconds
        print(f"datagram {number}: ignoring the late stamp of datagram {stamp_id}")
    return None


for number in range(10):
    before_ns = time.clock_gettime_ns(phc)
    sock.sendto(b"ping", ("192.0.2.2", 9))
    stamp_ns = stamp_of(number)
    if stamp_ns is None:
        print(f"datagram {number}: no stamp")
    elif stamp_ns < before_ns:
        sys.exit(f"datagram {number}: its stamp is {(before_ns - stamp_ns) / 1e9:.1f} s older than it is")
    else:
        print(f"datagram {number}: left {stamp_ns - before_ns} ns after the send began")
    time.sleep(1)
