import { expect, test } from 'vitest';
import { ClockLog } from '../../src/lab/clock-log.js';
import { cabled } from '../support/ptp.js';

test("a boundary clock's belief goes with the PHC that it is steering", () => {
  const bc = { ptp: { role: 'auto', ports: { eth0: {}, eth1: {} } }, nics: { eth0: {} } };
  const lab = cabled({ gm: { ptp: { role: 'server' } }, bc }, [['gm.eth0', 'bc.eth1']]);
  const log = new ClockLog(lab, () => 0n);
  lab.advance('30s');
  expect(['bc.eth0', 'bc.eth1'].map((id) => log.history(id).believedNs?.max.at(-1))).toEqual([
    NaN,
    expect.closeTo(0, -2),
  ]);
});
