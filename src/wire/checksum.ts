/** Adds `bytes[start..end)` to a running one's-complement sum (RFC 1071). */
export function addBytes(sum: number, bytes: Uint8Array, start = 0, end = bytes.length): number {
  let at = start;
  // Apart, the high and the low bytes of any packet add up within 32 bits.
  let high = 0;
  let low = 0;
  for (; at + 3 < end; at += 4) {
    high = (high + (bytes[at] as number) + (bytes[at + 2] as number)) | 0;
    low = (low + (bytes[at + 1] as number) + (bytes[at + 3] as number)) | 0;
  }
  for (; at < end; at++) sum += (bytes[at] as number) << ((at - start) & 1 ? 0 : 8);
  return sum + high * 0x100 + low;
}

/** The checksum for a running sum. It is 0 when the sum covered a correct checksum. */
export function finishChecksum(sum: number): number {
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}
