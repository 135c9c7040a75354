import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test as plainTest, vi } from 'vitest';
import { confined } from '../../support/confine.js';
import { pairScenario } from '../../support/lab.js';
import { compileC, PYTHON, scratchFolder, start, testWith } from '../../support/programs.js';
import { PHCLAB } from '../../support/service.js';
import { command, runVirtual } from '../../support/virtual.js';

const test = testWith(PYTHON);
const python = (...lines) => command(PYTHON, '-Sc', ['import os, sys, time', ...lines].join('\n'));
const shell = (script) => command('sh', '-c', script);
const onA = (run, rest) => pairScenario({ a: { run }, ...rest });
const S = 1_000_000_000n;

/** A word for a command line, and a function that counts the live processes that have it. */
function marker() {
  const word = `9999.${String(Math.random()).slice(2)}`;
  const has = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(word);
    } catch {
      return false;
    }
  };
  return { word, count: () => readdirSync('/proc').filter(has).length };
}

plainTest('a lab without programs runs to its end, or until it is aborted', async () => {
  expect((await runVirtual(pairScenario({ duration: '1h' }))).lab.nowNs).toBe(3600n * S);
  const stop = new AbortController();
  const endless = pairScenario({ duration: '10000h', a: { ptp: { role: 'server' } } });
  const { end } = await runVirtual(endless, {
    signal: stop.signal,
    onProgress: () => stop.abort(),
    check: false,
  });
  expect(end).toBe('aborted');
});

test('programs start in listed order, each at its time, and say how they ended', async () => {
  const folder = scratchFolder();
  const { programs, log, lab } = await runVirtual(
    onA(
      [
        shell('cat /dev/null | cat; echo first >> order; sleep 5; echo third >> order; exit 3'),
        shell('echo second >> order; echo out; echo error >&2; kill -USR1 $$'),
        { command: 'cat order', at: '10s' },
        'sleep 100',
        { command: 'true', at: '1m' },
      ],
      { duration: '1m' },
    ),
    { folder, check: false },
  );
  expect(log('a', 1)).toBe('out\nerror\n');
  expect(log('a', 2)).toBe('first\nsecond\nthird\n');
  expect(programs).toMatchObject([
    { outcome: 'exited', status: 3 },
    { outcome: 'signalled', signal: 'SIGUSR1' },
    { outcome: 'exited', status: 0, startedAtNs: 10n * S },
    { outcome: 'stopped', endedAtNs: 60n * S },
    { outcome: 'not-started' },
  ]);
  expect(Number(programs[0].endedAtNs) / 1e9).toBeCloseTo(5, 2);
  expect(lab.nowNs).toBe(60n * S);
});

test('an entry gives its program variables, rights and a context', async () => {
  const contexts = [];
  const { log } = await runVirtual(
    onA([
      {
        command: shell('echo $GREETING $N; date -s @5; sleep 2'),
        env: { GREETING: 'a b', N: 2 },
        privileged: false,
        context: 'guest',
      },
    ]),
    {
      before: (lab, at) =>
        at('1s', () => contexts.push(...[...lab.kernels.get('a').callers].map((one) => one.securityContext))),
    },
  );
  expect(log('a')).toMatch(/^a b 2\n.*Operation not permitted/);
  expect(contexts).toEqual(['guest']);
});

test('threads, processes, pipes and locks follow virtual time, and a seed fixes all that they print', async () => {
  const program = python(
    'import queue, random, signal, subprocess, threading',
    'now = lambda: round(time.monotonic())',
    'jobs = queue.Queue()',
    'def produce(name, period):',
    '  for _ in range(2): time.sleep(period); jobs.put(name)',
    'for name, period in (("x", 100), ("y", 130)): threading.Thread(target=produce, args=(name, period)).start()',
    'try:',
    '  while True: print(jobs.get(timeout=500), now(), end=" ")',
    'except queue.Empty: print("empty", now(), end=" ")',
    'print(subprocess.check_output("sleep 40; echo child | cat", shell=True, text=True).strip(), now(), end=" ")',
    'signal.signal(signal.SIGALRM, lambda *_: None); signal.alarm(200); signal.pause(); print("alarm", now())',
    'print(random.random(), hash("a"), os.urandom(4).hex(), open("/dev/urandom", "rb").read(4).hex())',
  );
  const [first, again, other] = await Promise.all(
    [1, 1, 2].map(async (seed) => (await runVirtual(onA([program], { seed }))).log('a').split('\n')),
  );
  expect(first[0]).toBe('x 100 y 130 x 200 y 260 empty 760 child 800 alarm 1000');
  expect(again).toEqual(first);
  for (const [at, word] of other[1].split(' ').entries()) expect(word).not.toBe(first[1].split(' ')[at]);
});

test('asyncio wakes for its threads and its children', async () => {
  const program = python(
    'import asyncio',
    'async def main():',
    '  await asyncio.get_running_loop().run_in_executor(None, time.sleep, 50)',
    '  await (await asyncio.create_subprocess_exec("timeout", "30", "sleep", "99")).wait()',
    '  print(round(time.monotonic()))',
    'asyncio.run(main())',
  );
  expect((await runVirtual(onA([program], { duration: '200s' }))).log('a')).toBe('80\n');
});

test('time waits for a parent that is still reaping a child with threads', async () => {
  const script = 'for n in 1 2 3 4 5 6 7 8; do timeout 3 sleep 10; printf "%(%S)T "; done';
  const { log } = await runVirtual(onA([command('bash', '-c', script)], { duration: '99s' }));
  expect(log('a')).toBe('03 06 09 12 15 18 21 24 ');
});

test('an abort stops the programs where they are', async () => {
  const [{ word, count }, stop] = [marker(), new AbortController()];
  const { end, programs } = await runVirtual(onA([shell(`while sleep 1; do : ${word}; done`)]), {
    before: (_, at) => at('3s', () => stop.abort()),
    signal: stop.signal,
    check: false,
  });
  expect([end, programs[0].outcome, count()]).toEqual(['aborted', 'stopped', 0]);
});

test('process ids and the times of a pipeline repeat exactly', async () => {
  const scenario = onA([
    shell('echo $$; for n in 1 2 3; do (sleep 1; date +$n:%N) & done | cat; sh -c "echo \\$$"'),
  ]);
  const [first, again] = [(await runVirtual(scenario)).log('a'), (await runVirtual(scenario)).log('a')];
  expect(first).toMatch(/^2\n1:\d+\n2:\d+\n3:\d+\n\d+\n$/);
  expect(again).toBe(first);
});

test('one program wakes another through a real pipe or a signal', async () => {
  const { log } = await runVirtual(
    onA([
      shell(
        'mkfifo pipe; echo $$ > pid; trap "date +%M:%S; exit 0" USR1; read line < pipe; date +%M:%S; sleep 999 & wait',
      ),
      { command: shell('echo > pipe; sleep 20; kill -USR1 $(cat pid)'), at: '10s' },
    ]),
  );
  expect(log('a')).toBe('00:10\n00:30\n');
});

test('every call costs 250 ns, whether or not it makes a round trip', async () => {
  const program = python(
    't = [time.monotonic_ns() for _ in range(20)]',
    'print({b - a for a, b in zip(t, t[1:])})',
  );
  expect((await runVirtual(onA([program]))).log('a')).toBe('{250}\n');
});

test('a loop that spins on the clock ends, and lets the others run', async () => {
  const { log } = await runVirtual(
    onA([
      python('while time.monotonic() < 0.5: pass', 'print(round(time.monotonic(), 3))'),
      python('time.sleep(0.2)', 'print(round(time.monotonic(), 2))'),
    ]),
  );
  expect([log('a', 0), log('a', 1)]).toEqual(['0.5\n', expect.stringMatching(/^0\.2\d?\n/)]);
});

test('a program that never yields is named, and killed', async () => {
  const { word, count } = marker();
  const { end, problem } = await runVirtual(onA(['true', shell(`while :; do : ${word}; done`)]), {
    stallLimitS: 2,
    check: false,
  });
  expect(end).toBe('stalled');
  expect(problem).toMatch(/^program 1 of host a \(.*while.*\) did not yield within 2 s of real time/);
  expect(count()).toBe(0);
});

test('a program that never attaches is named', async () => {
  const program = compileC('test/abi/programs/unattached.c', scratchFolder());
  const { problem } = await runVirtual(onA([program], { duration: '1s' }), { stallLimitS: 1, check: false });
  expect(problem).toMatch(/^program 0 of host a \(.*unattached\) did not attach within 1 s of real time/);
});

test('a run with no duration ends when nothing can wake its programs', async () => {
  const { problem } = await runVirtual(onA([shell('mkfifo pipe; read line < pipe')]), {
    stallLimitS: 2,
    check: false,
  });
  expect(problem).toMatch(/^nothing has woken program 0 of host a .* no duration/);
});

test('a program that cannot run is found before any starts', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'text'), '');
  for (const [program, reason] of [
    ['no-such-program', 'cannot find the program no-such-program'],
    ['./text', 'cannot run ./text'],
    [compileC('test/abi/programs/guard.c', folder, '-static'), 'cannot attach .* statically linked'],
  ]) {
    await expect(runVirtual(onA(['touch started', program]), { folder })).rejects.toThrow(
      new RegExp(`^hosts.a.run\\[1\\]: ${reason}`),
    );
  }
  expect(existsSync(join(folder, 'started'))).toBe(false);
});

test('the end of a run asks programs to stop, and leaves not even a daemon', async () => {
  const { word, count } = marker();
  let during;
  const { log } = await runVirtual(
    onA([shell(`setsid -f sleep ${word}`), shell('trap "echo parting; exit" TERM; sleep 99 & wait')], {
      duration: '9s',
    }),
    { before: (_, at) => at('5s', () => (during = count())) },
  );
  expect([during, count(), log('a', 1)]).toEqual([1, 0, 'parting\n']);
});

test('where namespaces are forbidden, a run still works and leaves no daemon', async () => {
  const { word, count } = marker();
  // A user who has no id in its namespace may not make another.
  const { log } = await runVirtual(onA([shell(`setsid -f sleep ${word}; sleep 5; echo $$ $(date +%S)`)]), {
    wrapper: confined(['unshare', '--user']),
  });
  expect(log('a')).toMatch(/^\d{2,} 05\n$/);
  expect(count()).toBe(0);
});

test('a killed phclab leaves no process behind', async () => {
  const [{ word, count }, folder] = [marker(), scratchFolder()];
  const script = `setsid -f sh -c "while :; do : ${word}; done"; while :; do :; done`;
  writeFileSync(join(folder, 'lab.json'), JSON.stringify(onA([shell(script)])));
  const { child } = start(confined([...PHCLAB, 'run', join(folder, 'lab.json'), '--out', scratchFolder()]), {
    env: { TMPDIR: folder },
  });
  await vi.waitFor(() => expect(count()).toBeGreaterThan(1), 40_000);
  child.kill('SIGKILL');
  await vi.waitFor(() => expect(count()).toBe(0), 15_000);
  await vi.waitFor(() => expect(readdirSync(folder)).toEqual(['lab.json']), 15_000);
});

// Only real root has other users to become.
if (process.getuid() === 0) {
  test('a run without the rights of root still has process ids of its own', async () => {
    const { log } = await runVirtual(onA([shell('sleep 5; echo $$ $(id -u) $(date +%S)')]), {
      wrapper: confined(['unshare', '--map-user=1000', '--map-group=1000']),
    });
    expect(log('a')).toBe('2 1000 05\n');
  });

  test('a program goes on as another user, with its children', async () => {
    const script = 'id -u; sleep 7; date +%S; cat /sys/class/net/eth0/mtu';
    const { log } = await runVirtual(onA([`setpriv --reuid 65534 ${shell(script)}`]), { folder: '/' });
    expect(log('a')).toBe('65534\n07\n1500\n');
  });
}
