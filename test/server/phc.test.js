import { expect, test } from 'vitest';
import { pairScenario } from '../support/lab.js';
import { serve } from '../support/server.js';

const S = 10n ** 9n;
const UTC_NS = 1_767_225_600n * S;
const TAI_NS = UTC_NS + 37n * S;

async function connected(rest) {
  const client = await (await serve(pairScenario({ start: '2026-01-01T00:00:00Z', ...rest }))).connect();
  return { client, a: client.host('a'), b: client.host('b') };
}

test("one NIC's output is read from another's input", async () => {
  const { client, a, b } = await connected({
    wires: [{ from: 'a.eth0/SDP0', to: 'b.eth0/SDP2', delay: '9ns' }],
  });
  const [output, input] = [a.phc('eth0'), await b.openPhc(0)];
  await output.setPin(0, 'PEROUT', 1);
  await output.requestPerout({ index: 1, periodNs: S, startNs: 5n, flags: ['PHASE'] });
  await input.setPin(2, 'EXTTS', 3);
  await input.requestExtts(3, ['ENABLE_FEATURE', 'RISING_EDGE']);
  expect(await input.getPin(2)).toEqual({ name: 'SDP2', index: 2, func: 'EXTTS', chan: 3 });
  await input.clearMask();
  await client.advance('0.5s');
  await expect(input.read()).rejects.toMatchObject({ errno: 'EAGAIN' });
  await input.unmask(3);
  const events = input.read({ timeoutMs: -1 });
  await client.advance('1s');
  expect(await events).toEqual([{ index: 3, ns: TAI_NS + S + 14n }]);
  await input.close();
  await expect(input.getCaps()).rejects.toMatchObject({ errno: 'EBADF' });
});

test('offsets, virtual clocks and the leap announcement', async () => {
  const { a } = await connected({ events: [{ fault: 'leap-second' }] });
  const phc = a.phc('eth0');
  expect(await phc.sysOffset(1)).toEqual([UTC_NS, TAI_NS, UTC_NS]);
  expect(await phc.sysOffsetExtended(1, 'MONOTONIC')).toEqual([{ beforeNs: 0n, phcNs: TAI_NS, afterNs: 0n }]);
  expect(await phc.sysOffsetPrecise()).toEqual({ phcNs: TAI_NS, realtimeNs: UTC_NS, monotonicRawNs: 0n });
  await phc.setMaxVclocks(2);
  expect(await phc.setVclocks(2)).toEqual([1, 2]);
  expect(await phc.getAttributes()).toEqual({ name: 'phclab', vclocks: { indexes: [1, 2], max: 2 } });
  expect(await (await a.openPhc(2)).gettime()).toBe(0n);
  expect(await a.utcParameters()).toEqual({ utcOffsetS: 37, leap: 1 });
});
