import { expect, test } from 'vitest';
import { CLIENT, hubScenario, SERVER } from '../support/ptp.js';
import { serve } from '../support/server.js';

test('the routes and metrics show what a daemon believes', async () => {
  const events = [
    { at: '20s', fault: 'reference-loss', host: 'gm' },
    { at: '20.5s', for: '2s', fault: 'truncated-message', host: 'gm', message: 'Sync' },
  ];
  const { http } = await serve(hubScenario({ gm: SERVER, c: CLIENT }, { events }));
  await http('/v1/time/advance', { method: 'POST', body: { by: '30s' } });
  const [gm, c] = (await http('/v1/ptp')).body;
  expect(c).toMatchObject({ host: 'c', bestMaster: gm.identity, bestMasterClass: 7, holdover: 'none' });
  expect((await http('/metrics')).body.split('\n')).toEqual(
    expect.arrayContaining([
      `phclab_ptp_best_master{host="c",identity="${gm.identity}"} 1`,
      `phclab_ptp_path_delay_seconds{host="c"} ${c.pathDelayNs / 1e9}`,
      'phclab_ptp_clock_class{host="gm"} 7',
      'phclab_ptp_holdover{host="gm"} 1',
      'phclab_ptp_steps_removed{host="c"} 1',
      'phclab_ptp_utc_offset_seconds{host="c"} 37',
      'phclab_ptp_malformed_messages_total{host="c"} 2',
    ]),
  );
});

test('the metrics show the measured offset and the adjustment beside the true error', async () => {
  const link = { asymmetry: '300ns', jitter: '10ns' };
  const { http, get, post } = await serve(hubScenario({ gm: SERVER, c: { ...CLIENT, link } }));
  await post('time/advance', { by: '30.5s' });
  const [{ offsetNs, frequencyPpb }, { errorNs }] = [await get('ptp/c'), await get('clocks/c.eth0')];
  expect(Math.abs(offsetNs)).toBeLessThan(100);
  expect(Math.abs(errorNs)).toBeGreaterThan(200);
  expect(frequencyPpb).toBeCloseTo(-100_000, -3);
  expect((await http('/metrics')).body.split('\n')).toEqual(
    expect.arrayContaining([
      `phclab_ptp_offset_seconds{host="c"} ${offsetNs / 1e9}`,
      `phclab_ptp_frequency_adjustment_ratio{host="c"} ${frequencyPpb / 1e9}`,
      `phclab_clock_error_seconds{clock="c.eth0"} ${errorNs / 1e9}`,
    ]),
  );
});
