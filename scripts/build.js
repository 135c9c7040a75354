// Builds dist/, unless it is up to date. Types are checked by `npm run typecheck`, which keeps a start quick.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { modifiedMs } from './modified.js';

const INPUTS = ['src', 'clients', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json'];
const LAST_OUTPUT = 'dist/report/report.js';
if (INPUTS.every((path) => modifiedMs(path) < modifiedMs(LAST_OUTPUT))) process.exit();

const run = (script, ...args) => execFileSync(process.execPath, [script, ...args], { stdio: 'inherit' });

rmSync('dist', { recursive: true, force: true });
run('node_modules/typescript/bin/tsc', '-p', '.', '--noCheck');
chmodSync('dist/src/cli/main.js', 0o755);

const { scenarioJsonSchema } = await import('../dist/src/lab/scenario.js');
writeFileSync('dist/scenario.schema.json', JSON.stringify(scenarioJsonSchema(), null, 1));

const { build } = await import('vite');
const bundle = (options) =>
  build({
    root: 'clients/dashboard',
    base: './',
    configFile: false,
    logLevel: 'warn',
    // These have light-dark(), which an older target would rewrite so that the theme button did nothing.
    build: { emptyOutDir: true, cssTarget: ['chrome123', 'firefox120', 'safari17.5'], ...options },
  });

await bundle({ outDir: '../../dist/dashboard' });
await bundle({
  outDir: '../../dist/report',
  lib: {
    entry: 'report/main.tsx',
    formats: ['iife'],
    name: 'report',
    fileName: () => 'report.js',
    cssFileName: 'report',
  },
});
