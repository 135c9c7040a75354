"""ESP by scapy, an implementation that shares nothing with phclab's.

Reads a JSON list of jobs. Each names an SA, and has either a `frame` to decrypt or `data` to put in a frame.
"""

import json
import sys

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.ipsec import ESP, SecurityAssociation
from scapy.layers.l2 import Ether


def header(source, destination):
    return (IPv6 if ":" in source else IP)(src=source, dst=destination)


def do(job):
    sa = job["sa"]
    algorithms = {"crypt_algo": "AES-GCM", "crypt_key": bytes.fromhex(sa["key"])}
    if "authKey" in sa:
        algorithms.update(crypt_algo="AES-CBC", auth_algo="SHA2-256-128", auth_key=bytes.fromhex(sa["authKey"]))
    tunnel = header(sa["source"], sa["destination"]) if sa["mode"] == "tunnel" else None
    esp = SecurityAssociation(ESP, spi=sa["spi"], tunnel_header=tunnel, esn_en="high" in job, esn=job.get("high", 0), **algorithms)
    if "frame" in job:
        return bytes(esp.decrypt(Ether(bytes.fromhex(job["frame"])).payload)[UDP].payload).decode()
    clear = header(*job["inner"]) / UDP(sport=4000, dport=job["port"]) / job["data"]
    sealed = esp.encrypt(clear.__class__(bytes(clear)), seq_num=job["sequence"])
    return bytes(Ether(src="02:00:00:00:00:01", dst=job["mac"]) / sealed).hex()


print(json.dumps([do(job) for job in json.load(sys.stdin)]))
