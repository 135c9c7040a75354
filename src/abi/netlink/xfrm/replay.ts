import type { ReplayState, SaInfo, SyncValues } from '../../../host/api.js';
import { SysError } from '../../../sim/errno.js';
import { requireSize, words } from '../../structs/basic.js';
import { attribute, sizedAttribute } from '../message.js';
import { type Attributes, parseUsage, XFRMA } from './structs.js';

/** The widest window that `xfrm_replay_state` can hold. */
export const LEGACY_WINDOW = 32;
const ESN_HEADER_SIZE = 24;
const LARGEST_BITMAP_WORDS = 128;
/** Linux reports the timer threshold in tenths of a second, but takes it in jiffies; this is HZ=250. */
const MS_PER_JIFFY = 4;

export const usesBitmap = ({ esn, replayWindow }: SaInfo): boolean => esn || replayWindow > LEGACY_WINDOW;
const low = (value: bigint): number => Number(BigInt.asUintN(32, value));

/** In `xfrm_replay_state_esn` the bitmap is a ring, in which number n has bit (n - 1) modulo the window. */
function ringBit(sequence: bigint, behind: number, window: number): number {
  return ((((low(sequence - 1n) % window) - behind) % window) + window) % window;
}

export function replayAttribute(sa: SaInfo): Buffer {
  const { sequence, outSequence, bitmap } = sa.replay;
  if (!usesBitmap(sa))
    return attribute(XFRMA.REPLAY_VAL, words(low(outSequence), low(sequence), low(bitmap)));
  const ring = Buffer.alloc(4 * Math.ceil(sa.replayWindow / 32));
  for (let behind = 0; behind < sa.replayWindow; behind++) {
    const bit = ringBit(sequence, behind, sa.replayWindow);
    ring[bit >> 3] = ring.readUInt8(bit >> 3) | (Number((bitmap >> BigInt(behind)) & 1n) << (bit & 7));
  }
  return attribute(
    XFRMA.REPLAY_ESN_VAL,
    words(
      ring.length / 4,
      low(outSequence),
      low(sequence),
      low(outSequence >> 32n),
      low(sequence >> 32n),
      sa.replayWindow,
    ),
    ring,
  );
}

/** The replay state in a request, and the window if it states one. */
export function parseReplay(attributes: Attributes): { replay?: ReplayState; window?: number } {
  const [extended, legacy] = [attributes.get(XFRMA.REPLAY_ESN_VAL), attributes.get(XFRMA.REPLAY_VAL)];
  const bytes = extended ?? legacy;
  if (!bytes) return {};
  requireSize(bytes, extended ? ESN_HEADER_SIZE : 12, 'the replay state');
  const word = (at: number): bigint => BigInt(bytes.readUInt32LE(4 * at));
  if (!extended) return { replay: { outSequence: word(0), sequence: word(1), bitmap: word(2) } };

  const window = Number(word(5));
  if (word(0) > LARGEST_BITMAP_WORDS || window > 32n * word(0))
    throw new SysError('EINVAL', 'the replay window does not fit its bitmap, or the bitmap is too long');
  const sequence = (word(4) << 32n) | word(2);
  let bitmap = 0n;
  for (let behind = 0; behind < window; behind++) {
    const bit = ringBit(sequence, behind, window);
    bitmap |= BigInt(((bytes[ESN_HEADER_SIZE + (bit >> 3)] ?? 0) >> (bit & 7)) & 1) << BigInt(behind);
  }
  return { replay: { sequence, bitmap, outSequence: (word(3) << 32n) | word(1) }, window };
}

export function parseSyncValues(attributes: Attributes): Partial<SyncValues> {
  const word = (type: number): number | undefined => sizedAttribute(attributes, type, 4)?.readUInt32LE(0);
  const [usage, jiffies] = [attributes.get(XFRMA.LTIME_VAL), word(XFRMA.ETIMER_THRESH)];
  return {
    replay: parseReplay(attributes).replay,
    usage: usage && parseUsage(usage),
    replayThreshold: word(XFRMA.REPLAY_THRESH),
    timerThresholdMs: jiffies && jiffies * MS_PER_JIFFY,
  };
}
