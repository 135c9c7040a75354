import Type, { type Static } from 'typebox';
import type { Kernel } from '../host/kernel.js';
import { InputError, unknownName } from '../sim/input-error.js';
import { durationNs, NS_PER_MS, NS_PER_S, type Quantity } from '../sim/units.js';
import { Fields, Parsed } from '../sim/validate.js';
import type { EspCipher } from '../wire/esp.js';
import { ipBytes, type IpPrefix } from '../wire/ip-address.js';
import { IPPROTO } from '../wire/ip.js';
import { LABEL_PERMISSIONS, Labels, NO_LABELS } from '../xfrm/labels.js';
import { MAX_SAS } from '../xfrm/sa-table.js';
import {
  type Limits,
  POLICY_DIRECTIONS,
  type PolicySpec,
  type SaSpec,
  type Selector,
} from '../xfrm/types.js';
import { configuring } from './configuring.js';
import { Address, addressOf, Duration, prefixOf } from './schema/quantities.js';

const PROTOCOLS = { icmp: IPPROTO.ICMP, tcp: IPPROTO.TCP, udp: IPPROTO.UDP, icmpv6: IPPROTO.ICMPV6 };
const Optional = Type.Optional;
const Unsigned = (bits: number): Type.TInteger => Type.Integer({ minimum: 0, maximum: 2 ** bits - 1 });
const Mode = Type.Enum(['transport', 'tunnel'], { title: 'mode', default: 'transport' });
const Context = Type.String({ minLength: 1, maxLength: 1024, description: 'A security context' });

/** Its complaints never repeat the value. */
function keyOf(value: unknown): Buffer {
  const digits = typeof value === 'string' ? value.trim().replace(/^0x/i, '') : '';
  if (!/^([\da-f]{2}){1,128}$/i.test(digits))
    throw new InputError('must be a key in hexadecimal, two digits a byte, in quotes');
  return Buffer.from(digits, 'hex');
}
const Key = Parsed({ type: ['string', 'number'], description: 'A key in hexadecimal' }, keyOf);

function rangeOf(text: string): IpPrefix {
  return text.includes('/')
    ? prefixOf(text)
    : { address: addressOf(text), prefixLength: ipBytes(addressOf(text)).length * 8 };
}
const Range = Parsed(
  { type: 'string', description: 'An address, or an address and a prefix length' },
  rangeOf,
);

export function sequenceOf(value: string | number): bigint {
  if (
    !/^(\d{1,20}|0x[\da-f]{1,16})$/i.test(String(value)) ||
    (typeof value === 'number' && !Number.isSafeInteger(value))
  ) {
    throw new InputError(`must be a whole number, in quotes if it is above 2^53, not ${value}`);
  }
  return BigInt(value);
}
export const Sequence = Parsed({ type: ['string', 'number'], description: 'A sequence number' }, sequenceOf);

const SelectorSchema = Fields({
  source: Optional(Range),
  destination: Optional(Range),
  protocol: Optional(
    Type.Union([
      Unsigned(8),
      Type.Enum(Object.keys(PROTOCOLS) as (keyof typeof PROTOCOLS)[], { title: 'protocol' }),
    ]),
  ),
  sourcePort: Optional(Unsigned(16)),
  destinationPort: Optional(Unsigned(16)),
});

const LimitSchema = Fields({
  bytes: Optional(Unsigned(53)),
  packets: Optional(Unsigned(53)),
  age: Optional(Duration),
  use: Optional(Duration),
});

export const SA_ID_FIELDS = { destination: Address, spi: Unsigned(32) };
export const SaSchema = Fields({
  source: Address,
  ...SA_ID_FIELDS,
  mode: Optional(Mode),
  reqid: Optional(Unsigned(32)),
  cipher: Optional(Type.Enum(['aes-gcm', 'aes-cbc-hmac-sha256'], { title: 'cipher', default: 'aes-gcm' })),
  key: Key,
  authKey: Optional(Key),
  icvBits: Optional(Type.Integer({ default: 128 })),
  replayWindow: Optional(Type.Integer({ minimum: 0, default: 0 })),
  esn: Optional(Type.Boolean()),
  sequence: Optional(Sequence),
  outSequence: Optional(Sequence),
  selector: Optional(SelectorSchema),
  soft: Optional(LimitSchema),
  hard: Optional(LimitSchema),
  replayThreshold: Optional(Unsigned(32)),
  timerThreshold: Optional(Duration),
  offload: Optional(
    Fields({
      nic: Type.String(),
      direction: Type.Enum(['in', 'out'], { title: 'direction' }),
      type: Optional(Type.Enum(['crypto', 'packet'], { title: 'offload type', default: 'crypto' })),
    }),
  ),
  context: Optional(Context),
});

export const PolicySchema = Fields({
  direction: Type.Enum([...POLICY_DIRECTIONS], { title: 'direction' }),
  selector: Optional(SelectorSchema),
  priority: Optional(Unsigned(32)),
  action: Optional(Type.Enum(['allow', 'block'], { title: 'action', default: 'allow' })),
  templates: Optional(
    Type.Array(
      Fields({
        mode: Optional(Mode),
        source: Optional(Address),
        destination: Optional(Address),
        spi: Optional(Unsigned(32)),
        reqid: Optional(Unsigned(32)),
        optional: Optional(Type.Boolean()),
      }),
    ),
  ),
  offload: Optional(Type.String({ description: 'The NIC that holds the policy, for packet offload' })),
  context: Optional(Context),
});

const RuleSchema = Fields({
  subject: Context,
  object: Context,
  permissions: Type.Array(Type.Enum([...LABEL_PERMISSIONS], { title: 'permission' })),
});

export const IpsecSchema = Fields({
  sas: Optional(Type.Array(SaSchema, { maxItems: MAX_SAS })),
  policies: Optional(Type.Array(PolicySchema, { maxItems: MAX_SAS })),
  labels: Optional(
    Fields({ context: Optional(Context), allow: Optional(Type.Array(RuleSchema, { maxItems: 1024 })) }),
  ),
});

function selectorSpec({
  source,
  destination,
  protocol,
  ...ports
}: Static<typeof SelectorSchema> = {}): Selector {
  return {
    ...ports,
    source: source === undefined ? undefined : rangeOf(source),
    destination: destination === undefined ? undefined : rangeOf(destination),
    protocol: typeof protocol === 'string' ? PROTOCOLS[protocol] : protocol,
  };
}

function cipherOf({ cipher = 'aes-gcm', key, authKey, icvBits = 128 }: Static<typeof SaSchema>): EspCipher {
  if ((cipher === 'aes-gcm') !== (authKey === undefined))
    throw new InputError(cipher === 'aes-gcm' ? 'is not used by aes-gcm' : 'is missing', ['authKey']);
  return cipher === 'aes-gcm'
    ? { name: cipher, key: keyOf(key), icvBits }
    : { name: cipher, key: keyOf(key), authKey: keyOf(authKey), icvBits };
}

function limitsOf({ soft = {}, hard = {} }: Static<typeof SaSchema>): Limits {
  const seconds = (value: Quantity | undefined): number | undefined =>
    value === undefined ? undefined : Number((durationNs(value) + NS_PER_S - 1n) / NS_PER_S);
  return {
    softBytes: soft.bytes,
    softPackets: soft.packets,
    softAddS: seconds(soft.age),
    softUseS: seconds(soft.use),
    hardBytes: hard.bytes,
    hardPackets: hard.packets,
    hardAddS: seconds(hard.age),
    hardUseS: seconds(hard.use),
  };
}

export function saSpec(sa: Static<typeof SaSchema>): SaSpec {
  const { spi, mode, reqid, replayWindow, esn, replayThreshold, timerThreshold, offload, context } = sa;
  return {
    source: addressOf(sa.source),
    destination: addressOf(sa.destination),
    spi,
    mode,
    reqid,
    replayWindow,
    esn,
    replayThreshold,
    context,
    cipher: cipherOf(sa),
    replay: {
      sequence: sequenceOf(sa.sequence ?? 0),
      bitmap: 0n,
      outSequence: sequenceOf(sa.outSequence ?? 0),
    },
    selector: selectorSpec(sa.selector),
    limits: limitsOf(sa),
    timerThresholdMs:
      timerThreshold === undefined ? undefined : Number(durationNs(timerThreshold) / NS_PER_MS),
    offload: offload && { device: offload.nic, direction: offload.direction, type: offload.type ?? 'crypto' },
  };
}

export function policySpec(policy: Static<typeof PolicySchema>): PolicySpec {
  return { ...policy, selector: selectorSpec(policy.selector) };
}

export const labelsOf = ({ labels }: Static<typeof IpsecSchema> = {}): Labels =>
  labels ? new Labels(labels.context, labels.allow) : NO_LABELS;

export function configureIpsec(
  { xfrm, links }: Kernel,
  { sas = [], policies = [] }: Static<typeof IpsecSchema>,
): void {
  sas.forEach((sa, at) =>
    configuring(['sas', at], () => {
      // Linux would quietly fall back to software for a misspelt NIC.
      if (sa.offload && !links.find(sa.offload.nic))
        throw new InputError(
          unknownName(
            'NIC',
            sa.offload.nic,
            links.devices.map(({ name }) => name),
          ),
          ['offload', 'nic'],
        );
      xfrm.sas.add(saSpec(sa));
    }),
  );
  policies.forEach((policy, at) =>
    configuring(['policies', at], () => xfrm.policies.add(policySpec(policy), false)),
  );
}
