// Runs every benchmark, or those whose file names hold one of the arguments.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const wanted = process.argv.slice(2);
const all = readdirSync(new URL('.', import.meta.url)).filter((name) => /^(run|ptp|ws)-.*\.js$/.test(name));
const chosen = all.filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)));
if (chosen.length === 0) {
  console.error(`no benchmark matches ${wanted.join(' or ')}; there are ${all.join(', ')}`);
  process.exitCode = 2;
}
for (const name of chosen.sort()) {
  console.log(`\n${name}`);
  const path = fileURLToPath(new URL(name, import.meta.url));
  if (spawnSync(process.execPath, [path], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
