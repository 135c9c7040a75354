import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseScenario, ScenarioSchema } from '../src/index.js';
import { FAULTS } from '../src/lab/faults/table.js';
import { PROFILES } from '../src/nic/profiles.js';
import { METHODS } from '../src/server/calls/index.js';
import { FINDING_FIXES } from '../src/sim/finding-codes.js';
import { confined, confinedWith } from './support/confine.js';
import { PATH, projectPath, PYTHON, scratchFolder, start, testWith } from './support/programs.js';

const PAGES = [
  'README.md',
  ...readdirSync(projectPath('docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
/** These need a screen or a journal, or would rebuild the project under the other tests. */
const NOT_RUN = /\bnpm |wireshark|journalctl/;

const read = (page) => readFileSync(projectPath(page), 'utf8');
const blocksOf = (page) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));
const anchorsOf = (page) =>
  read(page)
    .match(/(?<=^#+ ).*/gm)
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

/** A confined shell, in a folder that looks like both a clone and a project that has installed phclab. */
async function openShell() {
  const cwd = scratchFolder();
  for (const folder of ['node_modules', 'bin']) mkdirSync(join(cwd, folder));
  for (const name of ['scenarios', 'clients', 'dist', 'node_modules/vitest'])
    symlinkSync(projectPath(name), join(cwd, name));
  symlinkSync(projectPath(''), join(cwd, 'node_modules/phclab'));
  symlinkSync(projectPath('dist/src/cli/main.js'), join(cwd, 'bin/phclab'));
  writeFileSync(join(cwd, '.curlrc'), 'fail\nnoproxy = *\n');
  const confinement = start(confined(['sh', '-c', 'echo ready; exec sleep infinity']));
  await confinement.printed(/ready/);
  const env = { PATH: `${cwd}/bin:${PATH}`, CURL_HOME: cwd, TMPDIR: cwd };
  const begin = (line) =>
    start(confinedWith(confinement.child.pid, ['bash', '-o', 'pipefail', '-c', line]), { cwd, env });
  let service;

  async function run(line) {
    if (/1588| exec /.test(line) && !service) await run('phclab serve # keeps running');
    if (line.endsWith('# keeps running')) {
      const running = begin(`exec ${line}`);
      if (/ serve/.test(line)) service = running;
      await running.printed(/http:|ptp4l\[.*LISTENING/);
    } else {
      const { status, stdout, stderr } = await begin(line).ended;
      expect(status, `${line}\n${stdout}${stderr}`).toBe(line.endsWith('# fails') ? 1 : 0);
    }
  }
  return { run, write: (name, text) => writeFileSync(join(cwd, name), text) };
}

async function follow(page) {
  const { run, write } = await openShell();
  let tests = '';
  for (const { language, text } of blocksOf(page)) {
    if (language === 'sh') {
      for (const line of text.replaceAll('\\\n', '').trim().split('\n'))
        if (!NOT_RUN.test(line)) await run(line);
    } else if (language === 'js' && /^test\(/m.test(text)) {
      tests += text;
    } else if (language === 'js') {
      write('example.mjs', text);
      await run('node example.mjs');
    } else if (language === 'yaml') {
      const value = parse(text);
      const [, name] = /^# (\S+\.yaml)$/m.exec(text) ?? [];
      write(name ?? 'example.yaml', text);
      if (value.hosts && !name) await run(`phclab ${value.duration ? 'run' : 'validate'} example.yaml`);
      else if (Object.keys(value).some((key) => key in ScenarioSchema.properties))
        parseScenario(JSON.stringify({ version: 1, hosts: { a: {} }, ...value }));
    }
  }
  if (!tests) return;
  write('example.test.mjs', tests);
  await run('node node_modules/vitest/vitest.mjs run example.test.mjs --dir .');
}

describe.each(PAGES)('%s', (page) => {
  test('has no broken link', () => {
    const broken = [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(projectPath(target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });

  if (blocksOf(page).some(({ language }) => ['sh', 'js', 'yaml'].includes(language)))
    testWith('ptp4l', 'curl', 'tshark', PYTHON)('works as it is written', () => follow(page), 180_000);
});

test.each([
  ['faults.md', FAULTS],
  ['findings.md', FINDING_FIXES],
  ['nics.md', PROFILES],
  ['scenario.md', ScenarioSchema.properties],
  ['api.md ipsec.md', METHODS],
])('%s names every row of its table', (pages, table) => {
  const text = pages
    .split(' ')
    .map((page) => read(`docs/${page}`))
    .join('');
  expect(Object.keys(table).filter((name) => !text.includes(`\`${name}`))).toEqual([]);
});
