import Type, { type Static, type TSchema } from 'typebox';
import {
  type Host,
  type OptionInput,
  type OptionName,
  SOCKET_OPTIONS,
  SOF_TIMESTAMPING,
} from '../../host/api.js';
import type { OptionKind, OptionValues } from '../../host/socket/options.js';
import { Address, addressOf } from '../../lab/schema/quantities.js';
import { SysError } from '../../sim/errno.js';
import { inField, unknownName } from '../../sim/input-error.js';
import { Fields, validate } from '../../sim/validate.js';
import { Count, flagSet, Handle, Int, MacAddress, macOf, Nanoseconds, toWire, U16 } from '../schema.js';
import { action, call } from './call.js';
import { socketOf } from './socket.js';

export const timestampingFlags = flagSet(SOF_TIMESTAMPING, 'SOF_TIMESTAMPING_');

const kind = <Schema extends TSchema, Value>(
  schema: Schema,
  read: (value: Static<Schema>) => Value,
): { schema: Schema; read(value: Static<Schema>): Value } => ({ schema, read });

const U8 = Type.Integer({ minimum: 0, maximum: 0xff });
const INTERFACE = { ifindex: Type.Optional(Count), address: Type.Optional(Address) };
const tidyAddress = (address: string | undefined): string | undefined => address && addressOf(address);

/** How the value of each kind of option is written. */
const KINDS = {
  int: kind(Type.Union([Int, Type.Boolean()]), (value) => Number(value) | 0),
  string: kind(Type.String({ maxLength: 4096 }), (text) => text),
  timeout: kind(Nanoseconds, (ns) => BigInt(ns)),
  timestamping: kind(
    Type.Union([
      timestampingFlags.schema,
      Fields({ flags: timestampingFlags.schema, bindPhc: Type.Optional(Int) }),
    ]),
    (value) => {
      const { flags, bindPhc = 0 } = typeof value === 'object' && 'flags' in value ? value : { flags: value };
      return { flags: timestampingFlags.bits(flags), bindPhc };
    },
  ),
  membership: kind(Fields({ group: Address, ...INTERFACE }), (value) => ({
    ...value,
    address: tidyAddress(value.address),
  })),
  interface: kind(Fields(INTERFACE), (value) => ({ ...value, address: tidyAddress(value.address) })),
  filter: kind(Type.Array(Fields({ code: U16, jt: U8, jf: U8, k: Int }), { maxItems: 0xffff }), (program) =>
    program.map((instruction) => ({ ...instruction, k: instruction.k >>> 0 })),
  ),
  packetMembership: kind(Fields({ ifindex: Count, type: U16, mac: Type.Optional(MacAddress) }), (value) => ({
    ...value,
    mac: value.mac === undefined ? undefined : macOf(value.mac),
  })),
  words: kind(Type.Array(Int, { maxItems: 256 }), (words) => words),
} satisfies { [Kind in OptionKind]: { read(value: never): OptionValues[Kind] } };

/** What `socket.setopt` takes as this option's value. */
export type WireOption<Name extends OptionName> = Static<
  (typeof KINDS)[(typeof SOCKET_OPTIONS)[Name]['kind']]['schema']
>;

const NAMES = Object.keys(SOCKET_OPTIONS) as OptionName[];
const Name = Type.Unsafe<OptionName>(Type.String({ maxLength: 64, description: NAMES.join(', ') }));

/** A name that is not in the table may be a real option, so it fails as one that is not emulated does. */
function optionName(host: Host, given: string): OptionName {
  const name = given.trim().toUpperCase();
  if (Object.hasOwn(SOCKET_OPTIONS, name)) return name as OptionName;
  const { errno } = host.unsupported(`socket option ${name}`, 'ENOPROTOOPT');
  throw new SysError(errno, `name: ${unknownName('socket option', name, NAMES)}`);
}

export const OPTION_CALLS = {
  'socket.setopt': action({
    summary: 'setsockopt',
    params: Fields({ socket: Handle, name: Name, value: Type.Unknown() }),
    call: ({ socket, name: given, value }, session) => {
      const { host, file } = socketOf(session, socket);
      const name = optionName(host, given);
      const form: { schema: TSchema; read(value: unknown): unknown } = KINDS[SOCKET_OPTIONS[name].kind];
      const input = inField(['value'], () => form.read(validate(form.schema, value)));
      file.setsockopt(name, input as OptionInput<OptionName>);
    },
  }),

  'socket.getopt': call({
    summary: 'getsockopt; argument is the int already in the buffer, which PACKET_HDRLEN reads',
    params: Fields({ socket: Handle, name: Name, argument: Type.Optional(Int) }),
    result: Fields({ value: Type.Unknown() }),
    call: ({ socket, name, argument }, session) => {
      const { host, file } = socketOf(session, socket);
      return { value: toWire(file.getsockopt(optionName(host, name), argument)) };
    },
  }),
};
