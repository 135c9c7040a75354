# Cross traffic queues up behind a slow link. The transparent clock tells the client how long each message
# waited, so it stays within a microsecond. Change the mode to bridge, and the run fails.
version: 1
duration: 60s
settle: 30s
hosts:
  server:
    nics:
      eth0: { address: 192.0.2.1/24 }
    ptp: { role: server }
  client:
    nics:
      eth0: { address: 192.0.2.2/24, phc: { offset: 10ms, frequency: 20ppm } }
    ptp: { role: client }
switches:
  sw: { mode: e2e-transparent, clock: { frequency: 5ppm } }
links:
  - { between: [server.eth0, sw], delay: 500ns }
  - { between: [client.eth0, sw], delay: 500ns, speed: 10Mbps }
traffic:
  - { from: server, to: 192.0.2.2, rate: 5Mbps, size: [64, 1518] }
expect:
  - { clock: client.eth0, maxError: 1us }
