import { expect, it } from 'vitest';
import { client, network, receiveLate, rewrite, server, status } from '../support/ptp.js';

it.each([
  ['E2E', 'Delay_Resp'],
  ['P2P', 'Pdelay_Resp'],
])('under %s, a %s for another port measures nothing', (delayMechanism, type) => {
  const lab = network({ gm: server({ delayMechanism }), c: client({ delayMechanism }) });
  const restore = rewrite(lab, 'gm', type, ({ body }) => ({
    body: { ...body, requestingPort: '1'.repeat(20) },
  }));
  lab.advance('20s');
  expect(status(lab, 'c').pathDelayNs).toBeNull();
  restore();
  lab.advance('20s');
  expect(status(lab, 'c').pathDelayNs).toBeCloseTo(1000, -1);
});

it("a slow peer's turnaround is scaled by the rate of its clock", () => {
  const options = { delayMechanism: 'P2P' };
  const lab = network({ a: client(options, { nic: {} }), b: client(options) });
  // Nothing steers these two, and 10 ms at 100 ppm is as long as the link's delay.
  receiveLate(lab, 'b.eth0', 'Pdelay_Req', 10_000_000n);
  lab.advance('20s');
  expect(status(lab, 'a').ports[0].peerDelayNs).toBeCloseTo(1000, -1);
});
