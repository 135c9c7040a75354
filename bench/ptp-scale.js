// How the built-in daemon scales: one server and N hybrid-mode clients behind a bridge, for 10 emulated minutes.
// Each size runs in a process of its own. `node bench/ptp-scale.js N` runs one, and prints its figures as JSON.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createLab } from '../dist/src/index.js';

const SIZES = [100, 1000];
const DURATION = '10m';

function scenario(clients) {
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
  return { version: 1, hosts, switches: { sw: { mode: 'bridge' } }, links };
}

function measure(clients) {
  const startMs = performance.now();
  const lab = createLab(scenario(clients));
  lab.advance(DURATION);
  const wallS = (performance.now() - startMs) / 1e3;
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const locked = [...lab.ptp.values()]
    .map((daemon) => daemon.status())
    .filter(
      ({ ports, clock }) => ports[0].state === 'SLAVE' && Math.abs(lab.clock(clock).errorNs) < 1000,
    ).length;
  return { clients, locked, wallS, cpuS: (userCPUTime + systemCPUTime) / 1e6, memoryMb: maxRSS / 1024 };
}

function compare() {
  const [small, large] = SIZES.map((clients) =>
    JSON.parse(
      execFileSync(process.execPath, [fileURLToPath(import.meta.url), clients], { encoding: 'utf8' }),
    ),
  );
  const rows = [
    ['clients not within 1 µs', small.clients - small.locked + large.clients - large.locked, 0],
    [`seconds for ${large.clients} clients`, large.wallS, 30],
    [`MB for ${large.clients} clients`, large.memoryMb, 500],
    [`times as long as ${small.clients} clients`, large.wallS / small.wallS, 12],
  ];
  console.log(`Hybrid-mode PTP clients, ${DURATION} of emulated time`);
  for (const [what, value, limit] of rows)
    console.log(
      `  ${Number(value.toFixed(1))} ${what} (at most ${limit}: ${value <= limit ? 'met' : 'MISSED'})`,
    );
}

if (process.argv[2]) console.log(JSON.stringify(measure(Number(process.argv[2]))));
else compare();
