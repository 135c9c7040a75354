import Type from 'typebox';
import { flagBits, type Flags, nameIn } from '../sim/flags.js';
import { InputError } from '../sim/input-error.js';
import { Fields, Parsed } from '../sim/validate.js';
import { formatMac, type Mac, parseMac } from '../wire/ethernet.js';

export const Empty = Fields({});
export const Nanoseconds = Parsed(
  { type: 'string', description: 'Nanoseconds, in decimal' },
  (text: string) => {
    if (!/^-?\d{1,19}$/.test(text))
      throw new InputError('must be whole nanoseconds in decimal, such as "1500"');
  },
);
export const Bytes = Parsed({ type: 'string', description: 'Bytes, in base64' }, (text: string) => {
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(text) || text.replace(/==?$/, '').length % 4 === 1)
    throw new InputError('must be bytes in base64');
});

export const U16 = Type.Integer({ minimum: 0, maximum: 0xffff });
export const Count = Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 });
/** C's `int` or `unsigned`. */
export const Int = Type.Integer({ minimum: -(2 ** 31), maximum: 2 ** 32 - 1 });
export const Handle = Type.Integer({ description: 'An open file of this connection' });

export const TimeoutMs = Type.Optional(
  Type.Number({
    minimum: -1,
    maximum: 1e12,
    description: 'How long to wait, in emulated time; -1 is no limit',
  }),
);

export function macOf(text: string): Mac {
  const mac = parseMac(text);
  if (mac === undefined) throw new InputError(`"${text}" is not a MAC address, such as 02:00:00:00:00:01`);
  return mac;
}
export const MacAddress = Parsed({ type: 'string', description: 'A MAC address' }, macOf);

/** For a schema that holds the fields of several forms: refuses one that does not belong to this form. */
export function checkOnly(fields: readonly string[], given: object, form: string): void {
  const foreign = Object.keys(given).find((key) => !fields.includes(key));
  if (foreign !== undefined) throw new InputError(`${form} has only ${fields.join(', ')}`, [foreign]);
}

/** One of Linux's sets of flags: its schema, and the way from a checked value to bits. */
export function flagSet<Name extends string>(
  table: Readonly<Record<Name, number>>,
  prefix: string,
): { schema: Type.TUnsafe<Flags<Name>>; bits(flags?: Flags<Name>): number } {
  const bits = (flags: Flags = 0): number => flagBits(table, flags, prefix);
  const Name = Parsed({ type: 'string', description: Object.keys(table).join(', ') }, bits);
  return {
    schema: Type.Unsafe<Flags<Name>>(Type.Union([Int, Name, Type.Array(Name, { maxItems: 64 })])),
    bits,
  };
}

/** One of Linux's names, in any letter case and with or without its prefix. */
export function nameSet<Name extends string>(
  names: readonly Name[],
  prefix: string,
): { schema: Type.TUnsafe<Name>; name(text: string): Name } {
  const name = (text: string): Name => nameIn(names, text, prefix);
  return { schema: Parsed<Name>({ type: 'string', description: names.join(', ') }, name), name };
}

/** A value of the core as JSON carries it: a `bigint` in decimal, and a `mac` as text. */
export type Wire<T> = T extends bigint
  ? string
  : T extends object
    ? { [Key in keyof T]: Key extends 'mac' ? string : Wire<T[Key]> }
    : T;

export function toWire<T>(value: T): Wire<T> {
  if (typeof value === 'bigint') return `${value}` as Wire<T>;
  if (typeof value !== 'object' || value === null) return value as Wire<T>;
  if (Array.isArray(value)) return value.map(toWire) as Wire<T>;
  const wire: Record<string, unknown> = {};
  for (const [key, field] of Object.entries(value))
    wire[key] = key === 'mac' && typeof field === 'number' ? formatMac(field) : toWire(field);
  return wire as Wire<T>;
}

/** A struct of the core that is passed on whole, so that a field added there needs no change here. */
export const Struct = <T>(description: string): Type.TUnsafe<Wire<T>> =>
  Type.Unsafe<Wire<T>>({ type: 'object', additionalProperties: true, description });
