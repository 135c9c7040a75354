import Type from 'typebox';
import { InputError } from '../../sim/input-error.js';
import { bitsPerSecond, durationNs, frequencyPpb, NS_PER_S, type Quantity } from '../../sim/units.js';
import { Parsed } from '../../sim/validate.js';
import { type IpPrefix, parseIp, parsePrefix } from '../../wire/ip-address.js';

const QUANTITY = ['string', 'number'];
const LONGEST_NS = 100n * 365n * 86_400n * NS_PER_S;
const LONGEST_DELAY_NS = 30n * 86_400n * NS_PER_S;
/** Ten per cent: far beyond any crystal, and short of a clock that stops. */
const LARGEST_FREQUENCY_PPB = 1e8;

function duration(lowestNs: bigint, complaint: string, description: string): Type.TUnsafe<Quantity> {
  return Parsed({ type: QUANTITY, description }, (value: Quantity) => {
    const ns = durationNs(value);
    if (ns > LONGEST_NS || ns < -LONGEST_NS) throw new InputError(`must be within 100 years, not ${value}`);
    if (ns < lowestNs) throw new InputError(`${complaint}, not ${value}`);
  });
}

export const Offset = duration(-LONGEST_NS, '', 'A signed time, such as -1.5ms');
export const Duration = duration(0n, 'must be zero or more', 'A length of time, such as 500ns, 90s or PT10M');
export const PositiveDuration = duration(
  1n,
  'must be more than zero',
  'A length of time above zero, such as 10s',
);

/** A frame's delays are added up as numbers, which are exact to 104 days. */
export const Delay = Parsed({ type: QUANTITY, description: 'A delay, such as 500ns' }, (value: Quantity) => {
  const ns = durationNs(value);
  if (ns < 0n) throw new InputError(`must be zero or more, not ${value}`);
  if (ns > LONGEST_DELAY_NS) throw new InputError(`must be at most 30 days, not ${value}`);
});

export const Frequency = Parsed(
  { type: QUANTITY, description: 'A frequency offset, such as -20ppm' },
  (value: Quantity) => {
    if (Math.abs(frequencyPpb(value)) > LARGEST_FREQUENCY_PPB) {
      throw new InputError(
        `must be within ±100000ppm, not ${value}${typeof value === 'number' ? ' (a bare number is a fraction: add ppm or ppb)' : ''}`,
      );
    }
  },
);

export const BitRate = Parsed({ type: QUANTITY, description: 'A bit rate, such as 1Gbps' }, bitsPerSecond);
export const Probability = Type.Number({ minimum: 0, maximum: 1 });

/** A duration as a number of nanoseconds; an absent one stays absent. */
export function nsOf(duration: Quantity): number;
export function nsOf(duration: Quantity | undefined): number | undefined;
export function nsOf(duration: Quantity | undefined): number | undefined {
  return duration === undefined ? undefined : Number(durationNs(duration));
}

export function prefixOf(text: string): IpPrefix {
  const prefix = parsePrefix(text);
  if (!prefix)
    throw new InputError(
      `"${text}" is not an address with a prefix length, such as 192.0.2.1/24 or 2001:db8::1/64`,
    );
  return prefix;
}

export function addressOf(text: string): string {
  const address = parseIp(text.trim());
  if (address === undefined) throw new InputError(`"${text}" is not an IP address`);
  return address;
}

export const Prefix = Parsed(
  { type: 'string', description: 'An address and prefix length, such as 192.0.2.1/24' },
  prefixOf,
);
export const Address = Parsed({ type: 'string', description: 'An IPv4 or IPv6 address' }, addressOf);

/** Names end up in file names, metric labels and `host.nic` pairs, so they are kept plain. */
export const Name = Parsed({ type: 'string' }, (name: string) => {
  if (!/^[a-z\d][\w-]{0,62}$/i.test(name))
    throw new InputError(
      'a name has up to 63 letters, digits, "-" and "_", and starts with a letter or digit',
    );
});

/** A mapping from names to things. */
export function Named<Item extends Type.TSchema>(
  item: Item,
  maxProperties: number,
  propertyNames = Name,
): Type.TRecord<'^.*$', Item> {
  return Type.Record(Type.String(), item, { maxProperties, propertyNames });
}
