import type { EspCipher, Host } from '../../../host/api.js';
import { SysError } from '../../../sim/errno.js';
import { cString, readCString, requireSize, struct, words } from '../../structs/basic.js';
import { attribute } from '../message.js';
import { type Attributes, XFRMA } from './structs.js';

const NAME_SIZE = 64;
/** The kernel's name first, then the older one that it also takes. */
const NAMES = {
  gcm: ['rfc4106(gcm(aes))'],
  cbc: ['cbc(aes)', 'aes'],
  hmac: ['hmac(sha256)', 'sha256'],
} as const;
/** Linux's default for SHA-256, which is not RFC 4868's. */
const DEFAULT_HMAC_BITS = 96;

/** `xfrm_algo`; or with `sized`, `xfrm_algo_aead` or `xfrm_algo_auth`, which also give the ICV's length. */
function parseAlgorithm(
  host: Host,
  bytes: Buffer,
  names: readonly string[],
  sized: boolean,
): { key: Buffer; icvBits: number } {
  const keyAt = NAME_SIZE + (sized ? 8 : 4);
  requireSize(bytes, keyAt, 'an algorithm');
  const keyEnd = keyAt + Math.ceil(bytes.readUInt32LE(NAME_SIZE) / 8);
  requireSize(bytes, keyEnd, 'an algorithm with its key');
  const name = readCString(bytes.subarray(0, NAME_SIZE));
  if (!names.includes(name)) throw host.unsupported(`the algorithm ${name}`, 'ENOSYS');
  return {
    key: Buffer.from(bytes.subarray(keyAt, keyEnd)),
    icvBits: sized ? bytes.readUInt32LE(NAME_SIZE + 4) : 0,
  };
}

export function parseCipher(host: Host, attributes: Attributes): EspCipher {
  const [aead, crypt, truncated, plain] = [
    XFRMA.ALG_AEAD,
    XFRMA.ALG_CRYPT,
    XFRMA.ALG_AUTH_TRUNC,
    XFRMA.ALG_AUTH,
  ].map((type) => attributes.get(type));
  const auth = truncated ?? plain;
  if (Boolean(aead) === Boolean(crypt ?? auth))
    throw new SysError('EINVAL', 'ESP takes either an AEAD algorithm, or encryption and authentication');
  if (aead) return { name: 'aes-gcm', ...parseAlgorithm(host, aead, NAMES.gcm, true) };
  if (!crypt || !auth) throw host.unsupported('ESP without both encryption and authentication', 'ENOSYS');
  const { key: authKey, icvBits } = parseAlgorithm(host, auth, NAMES.hmac, auth === truncated);
  return {
    name: 'aes-cbc-hmac-sha256',
    key: parseAlgorithm(host, crypt, NAMES.cbc, false).key,
    authKey,
    icvBits: icvBits || DEFAULT_HMAC_BITS,
  };
}

export function cipherAttributes(cipher: EspCipher): Buffer[] {
  const algorithm = (type: number, name: string, key: Uint8Array, ...icvBits: number[]): Buffer =>
    attribute(type, struct(NAME_SIZE, cString(name)), words(8 * key.length, ...icvBits), key);
  if (cipher.name === 'aes-gcm') return [algorithm(XFRMA.ALG_AEAD, NAMES.gcm[0], cipher.key, cipher.icvBits)];
  return [
    algorithm(XFRMA.ALG_AUTH, NAMES.hmac[0], cipher.authKey),
    algorithm(XFRMA.ALG_AUTH_TRUNC, NAMES.hmac[0], cipher.authKey, cipher.icvBits),
    algorithm(XFRMA.ALG_CRYPT, NAMES.cbc[0], cipher.key),
  ];
}
