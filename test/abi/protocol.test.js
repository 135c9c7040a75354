import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Channel } from '../../src/abi/channel.js';
import { launchRequest } from '../../src/abi/greeting.js';
import { Programs } from '../../src/abi/programs.js';
import { CALLS, encodeRequest, item, parseItems, RECORD, RequestReader } from '../../src/abi/protocol.js';
import { longs } from '../../src/abi/structs/basic.js';
import { ERRNO } from '../../src/sim/errno.js';
import { pair } from '../support/lab.js';
import { projectPath } from '../support/programs.js';

const ADDRESS = 0x7000_0000_0000;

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
