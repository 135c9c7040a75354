# Two gateways share one address and one SA. The standby follows the active one's SA events, takes over
# when it dies at 5 s, and rejects the packets that an eavesdropper replays at 8 s.
version: 1
hosts:
  peer:
    nics:
      eth0: { address: 192.0.2.1/24 }
    ipsec:
      sas:
        - &sa
          source: 192.0.2.1
          destination: 192.0.2.2
          spi: 0x1000
          replayWindow: 32
          key: '0x000102030405060708090a0b0c0d0e0f10111213'
      policies:
        - { direction: out, selector: { protocol: udp }, templates: [{}] }
    run: [/usr/bin/python3 ipsec-failover.py send]
  active:
    nics:
      eth0: &service { address: 192.0.2.2/24, mac: '02:00:00:00:00:02' }
      eth1: { address: 198.51.100.1/24 }
    ipsec: &gateway
      sas: [*sa]
      policies:
        - { direction: in, selector: { destination: 192.0.2.2, protocol: udp }, templates: [{}] }
    run: [/usr/bin/python3 ipsec-failover.py lead]
  standby:
    nics:
      eth0: *service
      eth1: { address: 198.51.100.2/24 }
    ipsec: *gateway
    run: [/usr/bin/python3 ipsec-failover.py follow]
  eavesdropper:
    nics:
      eth0: {}
    run: [/usr/bin/python3 ipsec-failover.py replay]
switches:
  lan: { mode: hub }
links:
  - between: [peer.eth0, lan]
  - between: [active.eth0, lan]
  - between: [standby.eth0, lan]
  - between: [eavesdropper.eth0, lan]
  - between: [active.eth1, standby.eth1]
events:
  - { at: 5s, fault: carrier-loss, nic: active.eth0 }
  - { at: 5s, fault: carrier-loss, nic: active.eth1 }
