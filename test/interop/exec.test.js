import { expect } from 'vitest';
import { confined } from '../support/confine.js';
import { pairScenario } from '../support/lab.js';
import { PYTHON, scratchFolder, start, testWith } from '../support/programs.js';
import { outputOf, PHCLAB, startService } from '../support/service.js';

const test = testWith(PYTHON);

test('passes on the standard streams and the exit status', async () => {
  const { exec } = await startService(pairScenario({ start: '2001-01-01T00:00:00Z' }));
  const program = exec('a', ['sh', '-c', 'cat; date -u +%Y >&2; exit 7']);
  program.child.stdin.end('in');
  expect(await program.ended).toEqual({ status: 7, signal: null, stdout: 'in', stderr: '2001\n' });
});

test('passes on signals, and dies of the one that ends the program', async () => {
  const { exec } = await startService(pairScenario());
  const program = exec('a', [
    'sh',
    '-c',
    'trap "echo caught" INT USR1; echo up; while :; do sleep 0.05; done',
  ]);
  await program.printed(/up/);
  program.child.kill('SIGINT');
  await program.printed(/caught/);
  program.child.kill('SIGUSR1');
  await program.printed(/caught\ncaught/);
  program.child.kill('SIGTERM');
  expect(await program.ended).toMatchObject({ signal: 'SIGTERM' });
});

test('--unprivileged takes away the right to set the emulated clock', async () => {
  const { exec } = await startService(pairScenario());
  const command = [
    PYTHON,
    '-c',
    'import time; time.clock_settime(time.CLOCK_REALTIME, 1e9); print(int(time.time() / 1000))',
  ];
  expect((await exec('a', command, { flags: ['--unprivileged'] }).ended).stderr).toContain('PermissionError');
  expect(await outputOf(exec('a', command))).toBe('1000000\n');
});

test("ends with the findings of this run, and no other's", async () => {
  const { exec } = await startService(pairScenario());
  const script = [
    'from socket import *',
    's = socket(AF_INET, SOCK_DGRAM)',
    's.setsockopt(SOL_SOCKET, 37, 0x41)',
    's.sendto(b"x", ("192.0.2.2", 9))',
    'import time; time.sleep(0.01)',
  ].join('\n');
  for (let run = 0; run < 2; run++)
    expect((await exec('a', [PYTHON, '-c', script]).ended).stderr).toMatch(
      /^phclab: tx-type-off: .*\n {2}Turn TX.*\n$/,
    );
  expect((await exec('a', [PYTHON, '-c', 'pass']).ended).stderr).toBe('');
});

test('when the service dies, a program ends with a message, even one that makes no call', async () => {
  const { exec, service } = await startService(pairScenario());
  const programs = ['exec sleep 600', 'read line'].map((wait) => exec('a', ['sh', '-c', `echo up; ${wait}`]));
  for (const program of programs) await program.printed(/up/);
  service.child.kill('SIGKILL');
  for (const { ended } of programs)
    expect(await ended).toMatchObject({
      status: 69,
      stderr: expect.stringMatching(/^phclab: stopping \S+: the service .*\.\n$/),
    });
});

test('takes the token from --token or PHCLAB_TOKEN', async () => {
  const { exec } = await startService(pairScenario(), ['--token', 'sesame']);
  expect(await exec('a', ['true']).ended).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--token'),
  });
  expect(await outputOf(exec('a', ['echo', 'in'], { flags: ['--token', 'sesame'] }))).toBe('in\n');
  expect(await outputOf(exec('a', ['echo', 'in'], { env: { PHCLAB_TOKEN: 'sesame' } }))).toBe('in\n');
});

test('says in one line what is missing', async () => {
  const { exec, url } = await startService(pairScenario());
  const noCompiler = { env: { CC: 'no-such-cc', XDG_CACHE_HOME: scratchFolder() } };
  // A confinement of its own has a loopback on which nothing listens.
  const alone = () => start(confined([...PHCLAB, 'exec', '--url', url, '--host', 'a', 'true']));
  for (const [run, status, pattern] of [
    [() => exec('c', ['true']), 2, /^phclab: unknown host "c"; did you mean .*\n$/],
    [() => exec('a', ['no-such-program']), 127, /^phclab: cannot find the program no-such-program; .*\n$/],
    [() => exec('a', ['true'], noCompiler), 2, /^phclab: the preload library needs a C compiler.*\n$/],
    [alone, 2, /^phclab: no service answers at .*phclab serve.*\n$/],
  ]) {
    expect(await run().ended).toMatchObject({ status, stderr: expect.stringMatching(pattern) });
  }
});
