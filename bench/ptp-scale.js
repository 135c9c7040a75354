// How the built-in daemon scales: one server and N hybrid-mode clients behind a bridge, for 10 emulated minutes.
// Each size runs in a process of its own, and the median round counts.
// `node bench/ptp-scale.js N` runs one, and prints its figures as JSON.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createLab } from '../dist/src/index.js';

const [FEW, MANY] = [100, 1000];
/** A small lab is over in two seconds. So that the machine's swings hit both sizes alike, it runs this often on each side. */
const FEW_RUNS = 4;
const ROUNDS = 3;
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

const measureApart = (clients) =>
  JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), clients], { encoding: 'utf8' }));

function round() {
  const side = Array(FEW_RUNS).fill(FEW);
  const runs = [...side, MANY, ...side].map(measureApart);
  const sum = (figure, clients) =>
    runs.reduce((total, run) => total + (run.clients === clients ? run[figure] : 0), 0);
  return {
    unlocked: runs.reduce((total, { clients, locked }) => total + clients - locked, 0),
    fewS: sum('wallS', FEW) / (2 * FEW_RUNS),
    manyS: sum('wallS', MANY),
    memoryMb: sum('memoryMb', MANY),
  };
}

function compare() {
  const rounds = Array.from({ length: ROUNDS }, round);
  const rows = [
    ['clients not within 1 µs', ({ unlocked }) => unlocked, 0],
    [`seconds for ${MANY} clients`, ({ manyS }) => manyS, 30],
    [`MB for ${MANY} clients`, ({ memoryMb }) => memoryMb, 500],
    [`times as long as ${FEW} clients`, ({ fewS, manyS }) => manyS / fewS, 12],
  ];
  console.log(`Hybrid-mode PTP clients, ${DURATION} of emulated time`);
  for (const [what, figure, limit] of rows) {
    const sorted = rounds.map(figure).sort((a, b) => a - b);
    const [lowest, median, highest] = [0, ROUNDS >> 1, -1].map((at) => Number(sorted.at(at).toFixed(1)));
    const verdict = sorted[ROUNDS >> 1] <= limit ? 'met' : 'MISSED';
    console.log(`  ${median} ${what} (rounds from ${lowest} to ${highest}; at most ${limit}: ${verdict})`);
  }
}

if (process.argv[2]) console.log(JSON.stringify(measure(Number(process.argv[2]))));
else compare();
