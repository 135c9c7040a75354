# Two PTP servers and a client. The better server loses its GNSS reference, gets it back, and later dies.
# The backup's clock is 2 µs ahead, so the client's true error shows whom it follows.
version: 1
duration: 5m
settle: 30s
hosts:
  primary:
    nics:
      eth0: { address: 192.0.2.1/24 }
    ptp: { role: server, priority2: 1 }
  backup:
    nics:
      eth0: { address: 192.0.2.2/24, phc: { offset: 2us } }
    ptp: { role: server, priority2: 2 }
  client:
    nics:
      eth0: { profile: i210, address: 192.0.2.3/24, phc: { offset: 100ms, frequency: 100ppm, wander: 1ppb } }
    # To test your own client, put `run: [ptp4l -i eth0 -s -m]` or the like in place of this line.
    ptp: { role: client }
switches:
  sw: { mode: e2e-transparent }
links:
  - { between: [primary.eth0, sw], delay: 500ns }
  - { between: [backup.eth0, sw], delay: 500ns }
  - { between: [client.eth0, sw], delay: 500ns, jitter: 20ns }
events:
  - { at: 1m, for: 1m, fault: reference-loss, host: primary }
  - { at: 3m, fault: server-lost, host: primary }
expect:
  - { clock: client.eth0, maxError: 500ns, until: 1m }
  - { clock: client.eth0, maxError: 500ns, from: 150s, until: 3m }
  - { clock: client.eth0, maxError: 4us }
