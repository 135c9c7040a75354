import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Channel } from '../../src/abi/channel.js';
import { launchRequest } from '../../src/abi/greeting.js';
import { Programs } from '../../src/abi/programs.js';
import { CALLS, encodeRequest, item, parseItems, RECORD, RequestReader } from '../../src/abi/protocol.js';
import { longs } from '../../src/abi/structs/basic.js';
import { ERRNO } from '../../src/sim/errno.js';
import { Noise } from '../../src/sim/noise.js';
import { pair } from '../support/lab.js';
import { projectPath } from '../support/programs.js';

const ADDRESS = 0x7000_0000_0000;
/** The family, type and protocol of a socket of each kind. */
const OPENED = [
  [2, 2, 0],
  [10, 1, 0],
  [10, 2, 0],
  [17, 3, 0x300],
  [16, 3, 0],
  [1, 2, 0],
  [2, 3, 17],
];

/** A channel with no socket and no pacer. `replies` gives the records sent since it was last called. */
function openChannel() {
  const { lab } = pair();
  const holds = new Set();
  function holdTime() {
    const release = () => holds.delete(release);
    holds.add(release);
    return release;
  }
  const programs = new Programs(() => lab, { beforeCall() {}, holdTime, lockstep: false }, '');
  const sent = [];
  const channel = new Channel(programs, { send: (bytes) => sent.push(bytes), end() {} });
  const replies = () => parseItems(Buffer.concat(sent.splice(0))).items;
  const call = (name, args = [], memory = []) => {
    channel.receive(encodeRequest({ name, args, memory }));
    return replies();
  };
  channel.receive(encodeRequest(launchRequest({ host: 'a', name: 'test', privileged: true })));
  replies();
  return { lab, channel, call, replies, holds };
}

test('the C library numbers calls and records as the service does', () => {
  const header = readFileSync(projectPath('clients/preload/protocol.h'), 'utf8');
  expect(header.match(/(?<=CALL_)[a-z_]+/g)).toEqual(CALLS);
  expect(header.match(/(?<=RECORD_)[A-Z_]+/g)).toEqual(Object.keys(RECORD));
});

test('requests survive being batched and cut anywhere', () => {
  const request = fc.record({
    name: fc.constantFrom(...CALLS),
    args: fc.array(fc.maxSafeInteger(), { maxLength: 8 }),
    thread: fc.nat(),
    watchesReal: fc.boolean(),
    memory: fc.array(fc.uint8Array().map((bytes) => item(0, ADDRESS, Buffer.from(bytes)))),
  });
  fc.assert(
    fc.property(fc.array(request), fc.integer({ min: 1, max: 100 }), (requests, size) => {
      const [reader, bytes, read] = [new RequestReader(), Buffer.concat(requests.map(encodeRequest)), []];
      for (let at = 0; at < bytes.length; at += size)
        read.push(...reader.push(bytes.subarray(at, at + size)));
      expect(read).toEqual(requests);
    }),
    { seed: 1 },
  );
});

test('a call fetches the memory that it lacks, and blocks until the timeline says', () => {
  const { lab, call, replies } = openChannel();
  expect(call('clock_nanosleep', [1, 0, ADDRESS])).toMatchObject([{ kind: RECORD.FETCH, value: ADDRESS }]);
  expect(call('memory', [], [item(0, ADDRESS, longs(0, 500))])).toEqual([]);
  lab.advance(499n);
  expect(replies()).toEqual([]);
  lab.advance(1n);
  expect(replies()).toEqual([item(RECORD.RESULT, 0)]);
});

test('an interrupt ends the call in hand, and no later one', () => {
  const { call } = openChannel();
  const second = [item(0, ADDRESS, longs(1, 0))];
  const interrupted = [item(RECORD.RESULT, -ERRNO.EINTR)];
  expect(call('interrupt')).toEqual([]);
  expect(call('clock_nanosleep', [1, 0, ADDRESS], second)).toEqual([]);
  expect(call('interrupt')).toEqual(interrupted);
  call('clock_nanosleep', [1, 0, ADDRESS]);
  expect(call('interrupt')).toEqual([]);
  expect(call('memory', [], second)).toEqual(interrupted);
});

test('a peer that talks nonsense is let go, and its program with it', () => {
  const { lab, channel, replies } = openChannel();
  channel.receive(Buffer.from('GET / HTTP/1.1\r\n\r\n'));
  expect(replies()).toMatchObject([{ kind: RECORD.DETACH }]);
  expect([...lab.kernels.get('a').callers].map(({ name }) => name)).not.toContain('test');
});

test('time is held for a woken thread until it blocks again', () => {
  const { lab, call, holds } = openChannel();
  const sleep = () => call('clock_nanosleep', [1, 0, ADDRESS], [item(0, ADDRESS, longs(0, 500))]);
  sleep();
  expect(holds.size).toBe(0);
  lab.advance(500n);
  expect(holds.size).toBe(1);
  call('clock_gettime', [1, ADDRESS]);
  expect(holds.size).toBe(1);
  sleep();
  expect(holds.size).toBe(0);
});

test('any call with any arguments and memory gets a result, and never fails inside the service', () => {
  const noise = new Noise(Number(process.env.DAMAGE_ROUNDS ?? 1), 'calls');
  const pick = (list) => list[noise.below(list.length)];
  const small = () => (noise.chance(0.7) ? noise.below(8) : pick([10, 16, 17, 20, 28, 37, 41, 64, 128, 263]));
  const value = () =>
    noise.chance(0.9)
      ? pick([small(), small(), ADDRESS + 8 * noise.below(16)])
      : pick([
          -1,
          2 ** 31,
          -(2 ** 31),
          2 ** 52,
          0x2000,
          0x8912,
          0x8946,
          0x89b0,
          0x89b1,
          0x80503d01,
          noise.uint32(),
        ]);
  // These need a scheduler or a real file, and a huge getrandom is merely slow.
  const names = CALLS.slice(CALLS.indexOf('close')).filter(
    (name) => !/^(turn|sched_yield|mmap|getrandom)$/.test(name),
  );
  const errors = new Set();
  const succeeded = new Set();
  for (let round = 0; round < 300; round++) {
    const { lab, call, replies } = openChannel();
    OPENED.forEach((args, fd) =>
      expect(call('socket', [...args, 0, 0, 0, fd, fd + 1]).at(-1).value).toBe(fd),
    );
    for (let left = 100; left > 0; left--) {
      const name = pick(names);
      const memory = [item(0, ADDRESS, longs(...Array.from({ length: 64 }, value)))];
      let records = call(name, [...Array.from({ length: 6 }, value), 7 + noise.below(4), 100 + left], memory);
      for (let fetches = 0; fetches < 8 && records.at(-1)?.kind === RECORD.FETCH; fetches++) {
        const { value: address, bytes } = records.at(-1);
        records = call('memory', [], [item(0, address, Buffer.alloc(bytes.readUInt32LE(0), small()))]);
      }
      if (records.at(-1)?.kind === RECORD.FETCH) break;
      lab.advance('1ms');
      records = [...records, ...replies(), ...call('interrupt')];
      const last = records.at(-1);
      if (last.kind === RECORD.DETACH) {
        errors.add(`${last.bytes}`);
        break;
      }
      if (last.value >= 0) succeeded.add(name);
    }
  }
  expect([...errors]).toEqual([]);
  expect(succeeded.size).toBeGreaterThan(25);
});
