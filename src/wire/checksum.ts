/** Adds `bytes[start..end)` to a running one's-complement sum (RFC 1071). */
export function addBytes(sum: number, bytes: Uint8Array, start = 0, end = bytes.length): number {
  let at = start;
  for (; at + 1 < end; at += 2) sum += ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
  return at < end ? sum + ((bytes[at] as number) << 8) : sum;
}

/** The checksum for a running sum. It is 0 when the sum covered a correct checksum. */
export function finishChecksum(sum: number): number {
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}
