"""The four programs of ipsec-failover.yaml. They use only plain Linux calls.

usage: ipsec-failover.py send|lead|follow|replay
"""

import fcntl
import socket
import struct
import sys
import time

SERVICE, SYNC = ("192.0.2.2", 5000), ("198.51.100.2", 5001)
FAILURE_AT_S, REPLAY_AT_S, END_S = 5, 8, 10
NETLINK_XFRM, AEVENTS_GROUP, XFRM_MSG_NEWAE = 6, 1 << 4, 30
NLM_F_REQUEST, NLM_F_ACK, NLM_F_REPLACE = 0x1, 0x4, 0x100
NLMSG_HEADER = struct.Struct("IHHII")
# In an event, struct xfrm_replay_state follows struct xfrm_aevent_id and an attribute header.
REPLAY_STATE, REPLAY_STATE_AT = struct.Struct("III"), 48 + 4
REPLAY_THRESHOLD = 2
SIOCSIFFLAGS, IFF_UP, IFF_BROADCAST_MULTICAST = 0x8914, 0x1, 0x1002
ETH_P_IP, SOL_PACKET, PACKET_ADD_MEMBERSHIP, PACKET_MR_PROMISC = 0x0800, 263, 1, 1


def udp(address=None):
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    if address:
        sock.bind(address)
    return sock


def received(sock, until_s, silence_s=END_S):
    """What arrives until the host has been up for `until_s`, or until a silence."""
    while (left_s := until_s - time.monotonic()) > 0:
        sock.settimeout(min(left_s, silence_s))
        try:
            yield sock.recv(2048)
        except TimeoutError:
            return


def set_link(up):
    fcntl.ioctl(udp(), SIOCSIFFLAGS, struct.pack("16sH22x", b"eth0", IFF_BROADCAST_MULTICAST | (IFF_UP if up else 0)))


def send():
    sock = udp()
    time.sleep(1)
    while time.monotonic() < END_S:
        # A fresh packet would move the standby's window by itself, so none is sent until the replay is over.
        if not FAILURE_AT_S <= time.monotonic() < REPLAY_AT_S + 0.5:
            sock.sendto(b"%f" % time.monotonic(), SERVICE)
        time.sleep(0.03)


def lead():
    """Passes each of the kernel's SA events on to the standby."""
    events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_XFRM)
    events.bind((0, AEVENTS_GROUP))
    with udp(SERVICE), udp() as sync:
        for event in received(events, END_S):
            sync.sendto(event[NLMSG_HEADER.size:], SYNC)


def follow():
    kernel = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_XFRM)

    def apply(event):
        flags = NLM_F_REQUEST | NLM_F_ACK | NLM_F_REPLACE
        kernel.send(NLMSG_HEADER.pack(NLMSG_HEADER.size + len(event), XFRM_MSG_NEWAE, flags, 1, 0) + event)
        if error := struct.unpack_from("i", kernel.recv(4096), NLMSG_HEADER.size)[0]:
            sys.exit(f"XFRM_MSG_NEWAE failed with errno {-error}")

    set_link(False)
    event = None
    for event in received(udp(SYNC), END_S, silence_s=1.5):
        apply(event)
    sequence = 0
    if event:
        # The active gateway may have taken a few more packets than it had time to report.
        event = bytearray(event)
        out_sequence, sequence, _ = REPLAY_STATE.unpack_from(event, REPLAY_STATE_AT)
        REPLAY_STATE.pack_into(event, REPLAY_STATE_AT, out_sequence, sequence + REPLAY_THRESHOLD, 0xFFFFFFFF)
        apply(event)
    print(f"taking over after sequence number {sequence}")

    service = udp(SERVICE)
    set_link(True)
    sent_at = [float(data) for data in received(service, END_S)]
    with open("/proc/net/xfrm_stat") as counters:
        rejected = dict(line.split() for line in counters)["XfrmInStateSeqError"]
    print(f"accepted {len(sent_at)} packets and rejected {rejected} as old")
    if not sent_at or min(sent_at) < FAILURE_AT_S:
        sys.exit("the takeover failed")


def replay():
    """Records what the active gateway was sent, and sends it all again."""
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_IP))
    tap.bind(("eth0", ETH_P_IP))
    tap.setsockopt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, struct.pack("iH10x", socket.if_nametoindex("eth0"), PACKET_MR_PROMISC))
    frames = list(received(tap, FAILURE_AT_S))
    time.sleep(REPLAY_AT_S - time.monotonic())
    for frame in frames:
        tap.send(frame)
    print(f"replayed {len(frames)} packets")


{"send": send, "lead": lead, "follow": follow, "replay": replay}[sys.argv[1]]()
