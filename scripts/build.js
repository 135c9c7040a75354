// Builds dist/. Types are checked by `npm run typecheck`, which keeps a start quick.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { build } from 'vite';

const run = (script, ...args) => execFileSync(process.execPath, [script, ...args], { stdio: 'inherit' });

rmSync('dist', { recursive: true, force: true });
run('node_modules/typescript/bin/tsc', '-p', '.', '--noCheck');
chmodSync('dist/src/cli/main.js', 0o755);
await build({
  root: 'clients/dashboard',
  base: './',
  configFile: false,
  logLevel: 'warn',
  build: { outDir: '../../dist/dashboard', emptyOutDir: true },
});
