// How the built-in daemon scales: one server and N hybrid-mode clients behind a bridge, for 10 emulated minutes.
// Each lab runs in a process of its own, and the median round counts.
// `node bench/ptp-scale.js N` runs the model alone for one size, and prints its figures as JSON.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createLab } from '../dist/src/index.js';
import { hybridClients } from './support/hybrid-clients.js';
import { measure, verdict } from './support/measure.js';

const [FEW, MANY] = [100, 1000];
/** A small lab is soon over. It runs this often on each side of the large one, so that the machine's swings hit both. */
const FEW_RUNS = 3;
const ROUNDS = 3;
const DURATION_S = 600;
const LOCKED_NS = 1000;
const CLI = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
const TELL_PEAK = `data:text/javascript,process.on('exit', () => console.log(process.resourceUsage().maxRSS))`;

const node = (args, cwd) => execFileSync(process.execPath, args, { cwd, encoding: 'utf8' }).trim();

/** The whole command, with its start-up, statistics and reports. */
async function command(clients) {
  let figures;
  await measure((folder) => {
    writeFileSync(join(folder, 'lab.json'), JSON.stringify(hybridClients(clients, DURATION_S)));
    const startMs = performance.now();
    const output = node(['--import', TELL_PEAK, CLI, 'run', 'lab.json', '--out', 'out'], folder);
    const wallS = (performance.now() - startMs) / 1e3;
    const { clocks } = JSON.parse(readFileSync(join(folder, 'out/report.json'), 'utf8'));
    const locked = Object.entries(clocks).filter(
      ([id, { maxAbsErrorNs }]) => /^c\d+\.eth0$/.test(id) && maxAbsErrorNs < LOCKED_NS,
    ).length;
    figures = { clients, locked, wallS, memoryMb: Number(output.split('\n').at(-1)) / 1024 };
  });
  return figures;
}

/** Only building the lab and advancing it. */
function model(clients) {
  const startMs = performance.now();
  const lab = createLab(hybridClients(clients, DURATION_S));
  lab.advance(DURATION_S);
  const wallS = (performance.now() - startMs) / 1e3;
  const locked = [...lab.ptp.values()]
    .map((daemon) => daemon.status())
    .filter(
      ({ ports, clock }) => ports[0].state === 'SLAVE' && Math.abs(lab.clock(clock).errorNs) < LOCKED_NS,
    ).length;
  return { clients, locked, wallS, memoryMb: process.resourceUsage().maxRSS / 1024 };
}

const modelApart = (clients) => JSON.parse(node([fileURLToPath(import.meta.url), clients]));

async function round(run) {
  const side = Array(FEW_RUNS).fill(FEW);
  const runs = [];
  for (const clients of [...side, MANY, ...side]) runs.push(await run(clients));
  const unlocked = runs.reduce((sum, { clients, locked }) => sum + clients - locked, 0);
  const [{ wallS, memoryMb }] = runs.splice(FEW_RUNS, 1);
  const fewS = runs.reduce((sum, few) => sum + few.wallS, 0) / runs.length;
  return { unlocked, wallS, memoryMb, ratio: wallS / fewS };
}

const ROWS = [
  ['unlocked', 'clients not within 1 µs', 0],
  ['wallS', `seconds for ${MANY} clients`, 30],
  ['memoryMb', `MB for ${MANY} clients`, 500],
  ['ratio', `times as long as ${FEW} clients`, 12],
];

async function compare(title, run) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await round(run));
  console.log(`Hybrid-mode PTP clients, ${DURATION_S} s of emulated time: ${title}`);
  for (const [figure, what, limit] of ROWS) {
    const sorted = rounds.map((figures) => figures[figure]).sort((a, b) => a - b);
    const [lowest, median, highest] = [0, ROUNDS >> 1, -1].map((at) => Number(sorted.at(at).toFixed(1)));
    const met = verdict(sorted[ROUNDS >> 1] <= limit);
    console.log(`  ${median} ${what} (rounds from ${lowest} to ${highest}; at most ${limit}: ${met})`);
  }
}

if (process.argv[2]) console.log(JSON.stringify(model(Number(process.argv[2]))));
else {
  await compare('phclab run --out', command);
  await compare('the model alone', modelApart);
}
