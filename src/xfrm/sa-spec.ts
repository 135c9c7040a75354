import { SysError } from '../sim/errno.js';
import { aesKeyBits, type EspCipher } from '../wire/esp.js';
import { ipVersion } from '../wire/ip-address.js';
import { checkedAddress, checkedSelector } from './selector.js';
import type { SaSpec, SyncValues } from './types.js';

/** `XFRMA_REPLAY_ESN_MAX`. */
const LARGEST_WINDOW = 4096;

const refuse = (why: string): SysError => new SysError('EINVAL', why);

/** No message here shows a key. */
function checkCipher(cipher: EspCipher): void {
  const gcm = cipher.name === 'aes-gcm';
  if (![128, 192, 256].includes(aesKeyBits(cipher))) {
    throw refuse(
      `an ${gcm ? 'AES-GCM key has 20, 28 or 36 bytes with its salt' : 'AES-CBC key has 16, 24 or 32 bytes'}, not ${cipher.key.length}`,
    );
  }
  if (
    gcm
      ? ![64, 96, 128].includes(cipher.icvBits)
      : cipher.icvBits % 8 !== 0 || cipher.icvBits < 8 || cipher.icvBits > 256
  ) {
    throw refuse(`${cipher.name} cannot have an ICV of ${cipher.icvBits} bits`);
  }
}

export function checkSyncValues({ replay }: Partial<SyncValues>, esn: boolean): void {
  const bits = esn ? 64n : 32n;
  if (replay && (replay.sequence >> bits !== 0n || replay.outSequence >> bits !== 0n || replay.bitmap < 0n))
    throw refuse(`this SA's sequence numbers have ${bits} bits`);
}

/** The spec with canonical addresses, or the errno that Linux gives for it. */
export function checkedSaSpec(spec: SaSpec): SaSpec {
  const [source, destination] = [checkedAddress(spec.source), checkedAddress(spec.destination)];
  const { replayWindow = 0, esn = false } = spec;
  if (ipVersion(source) !== ipVersion(destination)) throw refuse("the SA's addresses mix IPv4 and IPv6");
  if (spec.spi !== spec.spi >>> 0) throw refuse(`${spec.spi} is not a 32-bit SPI`);
  if (replayWindow < 0 || replayWindow > LARGEST_WINDOW)
    throw refuse(`a replay window has at most ${LARGEST_WINDOW} packets`);
  if (esn && replayWindow === 0) throw refuse('extended sequence numbers need a replay window');
  checkCipher(spec.cipher);
  checkSyncValues(spec, esn);
  return { ...spec, source, destination, selector: checkedSelector(spec.selector) };
}
