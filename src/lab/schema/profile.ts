import Type, { type Static } from 'typebox';
import { filterCovers, RX_FILTERS, type RxFilter, TX_TYPES } from '../../nic/hwtstamp.js';
import type { OffloadFeatures } from '../../nic/offload-engine.js';
import type { NicProfile } from '../../nic/profile.js';
import { FULL_OFFLOAD } from '../../nic/profiles.js';
import { type PhcFeatures, PTP_PEROUT } from '../../phc/features.js';
import { inField, InputError } from '../../sim/input-error.js';
import {
  bitsPerSecond,
  durationNs,
  formatNs,
  frequencyPpb,
  NS_PER_S,
  type Quantity,
} from '../../sim/units.js';
import { Fields, Parsed } from '../../sim/validate.js';
import { BitRate, nsOf } from './quantities.js';

const Optionals = <Properties extends Type.TProperties>(
  properties: Properties,
  description?: string,
): Type.TPartial<Type.TObject<Properties>> =>
  Type.Partial(Fields(properties), { additionalProperties: false, ...(description && { description }) });

function span(lowestNs: bigint, highestNs: bigint): Type.TUnsafe<Quantity> {
  const range = `from ${formatNs(lowestNs)} to ${formatNs(highestNs)}`;
  return Parsed({ type: ['string', 'number'], description: `A time ${range}` }, (value: Quantity) => {
    const ns = durationNs(value);
    if (ns >= lowestNs && ns <= highestNs) return;
    const hint = typeof value === 'number' ? ' (a bare number is seconds)' : '';
    throw new InputError(`must be ${range}, not ${value}${hint}`);
  });
}

const Latency = span(0n, NS_PER_S);
const Flag = Type.Boolean();
const Absent = Type.Literal(false);
const Channels = Type.Integer({ minimum: 0, maximum: 32 });
const Label = Type.String({
  pattern: '^[!-~]([ -~]{0,29}[!-~])?$',
  description: 'Up to 31 ASCII characters',
});
const Filter = Type.Enum([...RX_FILTERS], { title: 'rx_filter' });

const MaxAdj = Parsed({ type: ['string', 'number'], description: 'Such as 500ppm' }, (value: Quantity) => {
  const ppb = frequencyPpb(value);
  if (!(Number.isInteger(ppb) && ppb >= 0 && ppb < 1e9))
    throw new InputError(`must be whole ppb from 0ppb to 999999999ppb, not ${value}`);
});

const PhcOverride = Optionals({
  name: Label,
  maxAdj: MaxAdj,
  pins: Type.Array(Label, { maxItems: 32 }),
  extTsChannels: Channels,
  extTsEdges: Type.Enum(['selectable', 'both', 'rising']),
  perOutChannels: Channels,
  perOutFlags: Type.Array(Type.Enum(Object.keys(PTP_PEROUT) as (keyof typeof PTP_PEROUT)[])),
  pps: Flag,
  crossTimestamping: Flag,
  noExtendedOffset: Flag,
  maxPhaseAdj: Latency,
  freeRunningCycles: Flag,
  readLatency: Latency,
});

const IpsecOverride = Optionals({
  packet: Flag,
  tunnel: Flag,
  esn: Flag,
  maxKeyBits: Type.Enum([128, 256]),
  maxSas: Type.Integer({ minimum: 0, maximum: 1_000_000 }),
  cryptoLatency: Latency,
  packetLatency: Latency,
});

const STAMPING_FIELDS = {
  stampsIn: Type.Enum(['mac', 'phy']),
  reportsConfig: Flag,
  txTypes: Type.Array(Type.Enum([...TX_TYPES], { title: 'tx_type' })),
  rxFilters: Type.Union([Type.Array(Filter), Type.Record(Type.String(), Filter, { propertyNames: Filter })]),
  txSlots: Type.Union([Type.Integer({ minimum: 1 }), Type.Enum(['unlimited'])]),
  txStampLatency: span(0n, 60n * NS_PER_S),
  resolution: span(1n, NS_PER_S / 1000n),
};

export const ProfileOverride = Optionals(
  {
    driver: Label,
    speed: BitRate,
    ...STAMPING_FIELDS,
    txLatency: Latency,
    rxLatency: Latency,
    latencyJitter: Latency,
    phc: Type.Union([Absent, PhcOverride]),
    ipsec: Type.Union([Absent, IpsecOverride]),
  },
  "Replaces fields of the NIC's profile",
);
type Override = Static<typeof ProfileOverride>;

const ifGiven = <In, Out>(value: In | undefined, read: (value: In) => Out): Out | undefined =>
  value === undefined ? undefined : read(value);

function patched<T extends object>(base: T, changes: Partial<T>): T {
  return {
    ...base,
    ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
  };
}

function phcOf(base: PhcFeatures | undefined, override: Override['phc']): PhcFeatures | undefined {
  if (!override) return override === false ? undefined : base;
  if (!base)
    throw new InputError('this profile has no PHC to change; start from one that has, such as ideal');
  const { maxAdj, maxPhaseAdj, readLatency, ...same } = override;
  const twice = same.pins?.find((pin, at, pins) => pins.indexOf(pin) !== at);
  if (twice !== undefined) throw new InputError(`names ${twice} twice`, ['pins']);
  return patched(base, {
    ...same,
    maxAdjPpb: ifGiven(maxAdj, frequencyPpb),
    maxPhaseAdjNs: nsOf(maxPhaseAdj),
    readLatencyNs: nsOf(readLatency),
  });
}

function ipsecOf(
  base: OffloadFeatures | undefined,
  override: Override['ipsec'],
): OffloadFeatures | undefined {
  if (!override) return override === false ? undefined : base;
  const { cryptoLatency, packetLatency, ...same } = override;
  return patched(base ?? FULL_OFFLOAD, {
    ...same,
    cryptoLatencyNs: nsOf(cryptoLatency),
    packetLatencyNs: nsOf(packetLatency),
  });
}

/** A list names filters that are applied as asked; a mapping says what is applied for each. */
function filtersOf(given: NonNullable<Override['rxFilters']>): NicProfile['rxFilters'] {
  const pairs = Array.isArray(given) ? given.map((name) => [name, name] as const) : Object.entries(given);
  const filters: Partial<Record<RxFilter, RxFilter>> = { NONE: 'NONE' };
  for (const [key, applied] of pairs) {
    const asked = key.trim().toUpperCase() as RxFilter;
    if (!filterCovers(applied, asked))
      throw new InputError(`a driver only widens a filter, and ${applied} does not cover ${asked}`, [key]);
    filters[asked] = applied;
  }
  return filters;
}

export function overridden(base: NicProfile, override: Override): NicProfile {
  const phc = inField(['phc'], () => phcOf(base.phc, override.phc));
  const idle = phc ? undefined : Object.keys(override).find((key) => key in STAMPING_FIELDS);
  if (idle !== undefined) throw new InputError('means nothing on a NIC with no PHC', [idle]);
  const { driver, stampsIn, reportsConfig, txSlots } = override;
  const profile = patched(base, {
    driver,
    stampsIn,
    reportsConfig,
    speedBps: ifGiven(override.speed, bitsPerSecond),
    txTypes: ifGiven(override.txTypes, (types) =>
      TX_TYPES.filter((type) => type === 'OFF' || types.includes(type)),
    ),
    rxFilters: inField(['rxFilters'], () => ifGiven(override.rxFilters, filtersOf)),
    txSlots: txSlots === 'unlimited' ? Infinity : txSlots,
    txStampLatencyNs: nsOf(override.txStampLatency),
    resolutionNs: nsOf(override.resolution),
    txLatencyNs: nsOf(override.txLatency),
    rxLatencyNs: nsOf(override.rxLatency),
    latencyJitterNs: nsOf(override.latencyJitter),
  });
  return { ...profile, phc, ipsec: ipsecOf(base.ipsec, override.ipsec) };
}
