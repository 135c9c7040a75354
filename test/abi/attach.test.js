import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { buildPreload } from '../../src/abi/compile.js';
import { attachedCommand, register } from '../../src/abi/launch.js';
import { confined } from '../support/confine.js';
import { findingCodes, pairScenario } from '../support/lab.js';
import { compileC, PYTHON, scratchFolder, start, testWith } from '../support/programs.js';
import { attachLab, outputOf } from '../support/service.js';

const test = testWith(PYTHON);
const python = (...lines) => [PYTHON, '-uc', ['import os, select, socket, time', ...lines].join('\n')];
const CAP_SYS_TIME = 1n << 25n;

test('the socket is private', async () => {
  const { server } = await attachLab(pairScenario());
  expect(statSync(server.socketPath).mode & 0o777).toBe(0o600);
});

test('the timeline alone ends sleeps and timeouts', async () => {
  const { pacer, start } = await attachLab(pairScenario(), { speed: 0 });
  const program = await start(
    'a',
    python(
      'import threading',
      'for wait in (time.sleep, lambda s: select.select([os.pipe()[0]], [], [], s), threading.Event().wait):',
      '  wait(3600)',
      '  print(time.monotonic() >= 3600, end=" ")',
      '  time.monotonic = lambda before=time.monotonic(), now=time.monotonic: now() - before',
    ),
  );
  const driver = setInterval(() => pacer.advance(600_000_000_000n), 10);
  expect(await outputOf(program).finally(() => clearInterval(driver))).toBe('True True True ');
});

test('a paused lab stops the clock, and still answers', async () => {
  const { run } = await attachLab(pairScenario(), { speed: 0 });
  expect(await run('a', python('print(time.time_ns(), time.time_ns())'))).toBe(
    '1767225600000000000 1767225600000000000\n',
  );
});

test('each host has its own Unix datagram sockets, and none touches a real one', async () => {
  const path = join(scratchFolder(), 'control');
  const bind = [
    's = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)',
    `s.bind("${path}")`,
    'print("bound")',
    'time.sleep(600)',
  ];
  await start(confined(python(...bind))).printed(/bound/);
  const lab = await attachLab(pairScenario());
  for (const host of ['a', 'b']) {
    const program = await lab.start(
      host,
      python(`try: os.unlink("${path}")`, 'except FileNotFoundError: pass', ...bind),
    );
    await program.printed(/bound/);
  }
  expect(statSync(path).isSocket()).toBe(true);
});

test('what is not emulated fails, with a finding', async () => {
  const { lab, run } = await attachLab(pairScenario());
  const output = await run(
    'a',
    python(
      'import errno, fcntl',
      's = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)',
      'for call in (lambda: socket.socket(15, socket.SOCK_RAW, 2), lambda: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 9),',
      '    lambda: s.setsockopt(socket.SOL_SOCKET, 60, 1), lambda: fcntl.ioctl(s, 0x89f0), lambda: open("/proc/net/igmp")):',
      '  try: call()',
      '  except OSError as error: print(errno.errorcode[error.errno], end=" ")',
    ),
  );
  expect(output).toBe('EAFNOSUPPORT EPROTONOSUPPORT ENOPROTOOPT ENOTTY ENOENT ');
  expect(findingCodes(lab)).toEqual(Array(5).fill('unsupported-call'));
});

test('a program leaves its host with its last process', async () => {
  const { lab, start } = await attachLab(pairScenario());
  const program = await start('a', [
    'sh',
    '-c',
    'exec 3<&0; (read line <&3; cat /sys/class/net/eth0/mtu) & exit',
  ]);
  const names = () => [...lab.kernels.get('a').callers].map(({ name }) => name);
  // Node closes a child's standard input when the child exits.
  expect(names()).toContain('sh');
  expect(await outputOf(program)).toBe('1500\n');
  await vi.waitFor(() => expect(names()).not.toContain('sh'), 10_000);
});

test('a detached program ends with the reason', async () => {
  const { server, start } = await attachLab(pairScenario());
  const program = await start('a', python('print("up")', 'time.sleep(600)'));
  await program.printed(/up/);
  server.detachAll('the lab was replaced');
  expect(await program.ended).toMatchObject({
    status: 69,
    stderr: 'phclab: stopping python3: the lab was replaced.\n',
  });
});

test('calls that bypass the library reach neither the real network nor the real clock', async () => {
  const program = compileC('test/abi/programs/guard.c', scratchFolder());
  const { run } = await attachLab(pairScenario());
  expect(await outputOf(start(confined([program])))).toBe('inet ok\nnetlink ok\nunix ok\nadjtimex ok\n');
  expect(await run('a', [program])).toBe(
    'inet EAFNOSUPPORT\nnetlink EAFNOSUPPORT\nunix ok\nadjtimex EPERM\n',
  );
});

for (const [user, mapping] of [
  ['root', ['--map-root-user']],
  ['another user', ['--map-user=1000', '--keep-caps']],
]) {
  test(`the guard takes CAP_SYS_TIME from ${user}`, async () => {
    const { server } = await attachLab(pairScenario());
    const registration = await register(server.socketPath, { host: 'a', name: 'cat', privileged: true });
    const show = ['cat', '/proc/self/status'];
    const { file, args, env } = attachedCommand(await buildPreload(), registration, show);
    // Confinement has taken the real right already. A user namespace gives one that is good for nothing.
    const held = async (command) => {
      const status = await outputOf(start(confined(['unshare', ...mapping, ...command]), { env }));
      return [...status.matchAll(/^Cap(\w+):\s+(\w+)/gm)]
        .filter(([, , bits]) => BigInt(`0x${bits}`) & CAP_SYS_TIME)
        .map(([, set]) => set);
    };
    expect(await held(show)).toContain('Eff');
    expect(await held([file, ...args])).toEqual([]);
  });
}

test('static and setuid programs are refused, also behind #! and as children', async () => {
  const folder = scratchFolder();
  const staticProgram = compileC('test/abi/programs/sockets.c', folder, '-static');
  const setuidProgram = compileC('test/abi/programs/guard.c', folder);
  await outputOf(start(['chmod', 'u+s', setuidProgram]));
  const script = join(folder, 'script');
  writeFileSync(script, `#! ${staticProgram} -x\n`, { mode: 0o755 });
  const lab = await attachLab(pairScenario());
  for (const [command, reason] of [
    [[staticProgram], 'it is statically linked'],
    [[setuidProgram], 'it is setuid'],
    [[script], `its interpreter ${staticProgram} is statically linked`],
    [['env', '-i', staticProgram], 'it is statically linked'],
  ]) {
    const result = await (await lab.start('a', command)).ended;
    expect(result).toMatchObject({ status: 126, stdout: '', stderr: expect.stringContaining(reason) });
  }
});
