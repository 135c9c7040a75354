import type { TcpStat } from '../socket/control.js';
import type { Connection } from './connection.js';
import { DUPLICATE_ACK_THRESHOLD } from './sender.js';

/** Linux counts round trips in whole microseconds, and never as less than one. */
const roundTripUs = (ns: number): number => Math.max(Math.floor(ns / 1000), 1);
const NO_SAMPLE = 0xffff_ffff;

/**
 * What `OPT_STATS` reports, in Linux's order. `sentAtNs` is the segment's departure on CLOCK_MONOTONIC.
 * The counts of ECN marks, DSACKs and reordering are zero because the connection has no ECN or SACK to see them by.
 */
export function connectionStats(
  { sender, ackTtl }: Connection,
  sentAtNs: bigint,
  acknowledged: boolean,
): TcpStat[] {
  const { counters, congestion, roundTrip } = sender;
  const time = sender.chronometer.totalsUs();
  const srttUs = roundTrip.smoothedNs === undefined ? 0 : roundTripUs(roundTrip.smoothedNs);
  const pacingGain = congestion.window < congestion.threshold / 2 ? 2 : 1.2;
  const rows: [name: string, number: number, size: TcpStat['size'], value: number][] = [
    ['BUSY', 1, 8, time.busy],
    ['RWND_LIMITED', 2, 8, time.rwndLimited],
    ['SNDBUF_LIMITED', 3, 8, time.sndbufLimited],
    ['DATA_SEGS_OUT', 4, 8, counters.dataSegments],
    ['TOTAL_RETRANS', 5, 8, counters.retransmits],
    [
      'PACING_RATE',
      6,
      8,
      Math.round((pacingGain * congestion.window * sender.segmentSize * 1e6) / (srttUs || 1)),
    ],
    ['DELIVERY_RATE', 7, 8, counters.deliveryRate],
    ['SND_CWND', 8, 4, congestion.window],
    ['REORDERING', 9, 4, DUPLICATE_ACK_THRESHOLD],
    ['MIN_RTT', 10, 4, roundTrip.minimumNs === undefined ? NO_SAMPLE : roundTripUs(roundTrip.minimumNs)],
    ['RECUR_RETRANS', 11, 1, sender.backoff],
    ['DELIVERY_RATE_APP_LMT', 12, 1, Number(counters.appLimited)],
    ['SND_SSTHRESH', 15, 4, congestion.threshold],
    ['DELIVERED', 16, 4, counters.delivered],
    ['DELIVERED_CE', 17, 4, 0],
    ['SNDQ_SIZE', 13, 4, sender.queuedBytes],
    ['CA_STATE', 14, 1, congestion.state],
    ['BYTES_SENT', 18, 8, counters.bytes],
    ['BYTES_RETRANS', 19, 8, counters.retransmittedBytes],
    ['DSACK_DUPS', 20, 4, 0],
    ['REORD_SEEN', 21, 4, 0],
    ['SRTT', 22, 4, srttUs],
    ['TIMEOUT_REHASH', 23, 2, counters.timeouts & 0xffff],
    ['BYTES_NOTSENT', 24, 4, sender.written - sender.next],
    ['EDT', 25, 8, Number(sentAtNs)],
    ['TTL', 26, 1, ackTtl],
    ['REHASH', 27, 4, counters.timeouts],
  ];
  return rows
    .filter(([name]) => acknowledged || name !== 'TTL')
    .map(([name, number, size, value]) => ({ name, number, size, value }));
}
