// Virtual time against clknetsim. BENCH_SCALE=0.1 runs a tenth of each duration.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildPreload } from '../dist/src/abi/compile.js';
import { launch, measure, verdict } from './support/measure.js';
import { findPeer, measurePeer } from './support/peer.js';
import { builtInHosts, ptp4lHosts } from './support/scenarios.js';

const PHCLAB = [process.execPath, fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url))];
const scaled = (durationS) => Math.round(durationS * Number(process.env.BENCH_SCALE ?? 1));

/** The whole command, with its checks and its report. It has to pass. */
const measureLab = (scenario) =>
  measure(async (folder) => {
    writeFileSync(join(folder, 'lab.json'), JSON.stringify(scenario));
    await launch([...PHCLAB, 'run', 'lab.json', '--out', 'out'], folder, 'summary').succeeded();
  });

const show = ({ wallS, cpuS }) => `${wallS.toFixed(1)} s (CPU ${cpuS.toFixed(1)} s)`;

const peer = findPeer();
if (!peer) console.log('Set CLKNETSIM_DIR to a built clknetsim to get the ratios.');
await buildPreload();

let peerRate;
for (const [count, durationS, target] of [
  [3, scaled(10_000), 1],
  [10, scaled(3000), 0.7],
]) {
  const own = await measureLab(ptp4lHosts(count, durationS));
  console.log(`${count} ptp4l hosts, ${durationS} s: phclab ${show(own)}`);
  if (!peer) continue;
  const other = await measurePeer(peer, count, durationS);
  const ratio = own.wallS / other.wallS;
  peerRate ??= durationS / other.wallS;
  console.log(
    `  clknetsim ${show(other)}; ratio ${ratio.toFixed(2)}, at most ${target}: ${verdict(ratio <= target)}`,
  );
}

const durationS = scaled(100_000);
const own = await measureLab(builtInHosts(3, durationS));
const rate = durationS / own.wallS;
console.log(`3 built-in daemons, ${durationS} s: ${show(own)}, ${Math.round(rate)} emulated s per s`);
if (peerRate)
  console.log(
    `  ${(rate / peerRate).toFixed(1)} times clknetsim's rate, at least 10: ${verdict(rate >= 10 * peerRate)}`,
  );
