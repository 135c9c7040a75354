import { drain, drainErrors, send } from './lab.js';

/** Sends `count` datagrams from `tx`, `gap` apart, and gives the hardware delay of each that `rx` gets. */
export function delaysNs({ lab, tx, rx, to }, count = 1, gap = '10ms') {
  return Array.from({ length: count }).flatMap(() => {
    send(tx, 'x', { to });
    lab.advance(gap);
    const [sent] = drainErrors(tx);
    return drain(rx).map(({ timestamps }) => Number(timestamps.hardware - sent.timestamps.hardware));
  });
}
