// Lets `npm start` and `npm test` work on a fresh clone: installs what is missing, and builds what is out of date.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const withContents = (folder) => [
  folder,
  ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
];

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });
}

// The build writes this file last.
const builtMs = modified('dist/report/report.js');
const inputs = [
  ...['src', 'clients', 'scripts'].flatMap(withContents),
  'package-lock.json',
  'package.json',
  'tsconfig.json',
];
if (inputs.some((path) => modified(path) >= builtMs)) await import('./build.js');
