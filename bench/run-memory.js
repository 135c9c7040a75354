// Resident memory over a day of scenarios/ptp4l-three.yaml.
import { fileURLToPath } from 'node:url';
import { runScenario } from '../dist/src/run/run-scenario.js';
import { launch, measure, verdict } from './support/measure.js';
import { ptp4lHosts } from './support/scenarios.js';

const HOURS = 24;
const LIMIT_MB = 200;
/** The garbage collector alone moves the figure this much. */
const FLAT_RATIO = 1.1;

async function runDay() {
  const peaksMb = Array(HOURS).fill(0);
  const { passed } = await runScenario(ptp4lHosts(3, HOURS * 3600), {
    out: 'out',
    onProgress(nowS) {
      const hour = Math.min(Math.floor(nowS / 3600), HOURS - 1);
      peaksMb[hour] = Math.max(peaksMb[hour], process.memoryUsage.rss() / 1e6);
    },
  });
  if (!passed) throw new Error('the run failed');
  const peakMb = (process.resourceUsage().maxRSS * 1024) / 1e6;
  const [earlyMb, lateMb] = [peaksMb[1], peaksMb.at(-1)];
  console.log(
    `3 ptp4l hosts, ${HOURS} h: peak ${peakMb.toFixed(0)} MB, under ${LIMIT_MB}: ${verdict(peakMb < LIMIT_MB)}`,
  );
  console.log(
    `  ${earlyMb.toFixed(0)} MB in the second hour, ${lateMb.toFixed(0)} MB in the last; flat: ${verdict(lateMb <= earlyMb * FLAT_RATIO)}`,
  );
}

if (process.argv[2] === 'confined') await runDay();
else
  await measure(async (folder) => {
    const day = launch([process.execPath, fileURLToPath(import.meta.url), 'confined'], folder, 'figures');
    await day.succeeded();
    process.stdout.write(day.output());
  });
