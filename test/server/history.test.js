import { expect, test } from 'vitest';
import { pairScenario } from '../support/lab.js';
import { serve } from '../support/server.js';

const drifting = (rest) => pairScenario({ a: { clock: { frequency: '1ppb' } }, ...rest });

test('history gives each clock over the times asked for', async () => {
  const server = await serve(drifting());
  await server.post('time/advance', { by: '100s' });
  const { timesS, clocks } = await server.get('history?clock=a&clock=b&fromS=40&toS=41');
  expect(timesS).toEqual([39.75, 40, 40.25, 40.5, 40.75, 41, 41.25]);
  expect([1, 5].map((at) => clocks[0].errorNs.max[at])).toEqual([40, 41]);
  expect(clocks.map(({ id, frequencyPpb }) => [id, frequencyPpb.min[0]])).toEqual([
    ['a', 1],
    ['b', 0],
  ]);
  expect((await server.get('history?clock=c')).error.field).toBe('clock');
  expect((await server.get('history?clock=a&fromS=2&toS=1')).error.field).toBe('toS');
});

test('a step that lasts a millisecond is still there hours later, in bounded history', async () => {
  const events = [
    { at: '10.001s', fault: 'step', clock: 'b', by: '5ms' },
    { at: '10.002s', fault: 'step', clock: 'b', by: '-5ms' },
  ];
  const server = await serve(pairScenario({ events }));
  for (let turn = 0; turn < 6; turn++) await server.post('time/advance', { by: '30m' });
  const { timesS, clocks } = await server.get('history?clock=b&points=50');
  expect(timesS.length).toBeLessThanOrEqual(52);
  expect(clocks[0].errorNs.max.slice(0, 2)).toEqual([5e6, 0]);
  expect((await server.get('history?clock=b&points=20000')).timesS.length).toBeLessThan(11_000);
});

test('ten years can be advanced, and end in fine samples', async () => {
  const server = await serve(drifting());
  await server.post('time/advance', { by: '87600h' });
  const [{ intervalS, samples }] = (await server.get('statistics?clock=a')).clocks;
  expect([intervalS, samples > 8000]).toEqual([0.25, true]);
});

test('with an asymmetry, the daemon believes in zero while the truth is not', async () => {
  const link = { asymmetry: '200ns' };
  const server = await serve(
    pairScenario({ link, a: { ptp: { role: 'server' } }, b: { ptp: { role: 'client' } } }),
  );
  await server.post('time/advance', { by: '90s' });
  const [{ errorNs, believedNs }] = (await server.get('history?clock=b.eth0')).clocks;
  expect(believedNs.max[0]).toBeNull();
  expect(believedNs.max.at(-1)).toBeCloseTo(0, -1);
  expect(errorNs.max.at(-1)).toBeCloseTo(-200, -1);
});

test('statistics skip settle, and follow the times asked for', async () => {
  const server = await serve(drifting({ settle: '20s' }));
  await server.post('time/advance', { by: '100s' });
  const { clocks, masks } = await server.get('statistics?clock=a');
  expect(clocks[0]).toMatchObject({ fromS: 20, samples: 321, maxAbsErrorNs: 100 });
  expect(clocks[0].meanErrorNs).toBeCloseTo(60, 0);
  expect(clocks[0].taus.find(({ tauS }) => tauS === 10).mtieNs).toBe(10);
  expect(masks.C.mtieNs).toBe(10);
  const early = await server.get('statistics?clock=a&fromS=0&toS=10');
  expect(early.clocks[0]).toMatchObject({ fromS: 0, samples: 41, maxAbsErrorNs: 10 });
});
