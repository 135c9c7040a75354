/** One built-in server, and this many hybrid-mode clients behind a bridge. */
export function hybridClients(clients, durationS) {
  const hosts = {};
  const links = [];
  for (let at = 0; at <= clients; at++) {
    const name = at === 0 ? 'gm' : `c${at}`;
    const address = `10.0.${(at + 1) >> 8}.${(at + 1) & 0xff}/16`;
    const phc =
      at === 0 ? {} : { offset: `${at % 100}ms`, frequency: `${(at % 101) - 50}ppm`, wander: '1ppb' };
    hosts[name] = {
      nics: { eth0: { address, phc } },
      ptp: { role: at === 0 ? 'server' : 'client', addressing: 'hybrid' },
    };
    links.push({ between: [`${name}.eth0`, 'sw'], delay: '500ns' });
  }
  const switches = { sw: { mode: 'bridge' } };
  return { version: 1, duration: `${durationS}s`, settle: '60s', hosts, switches, links };
}
