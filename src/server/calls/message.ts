import Type, { type Static } from 'typebox';
import { type ControlMessage, type ExtendedError, type Message, MSG } from '../../host/api.js';
import { flagNames } from '../../sim/flags.js';
import { Fields } from '../../sim/validate.js';
import { Bytes, Nanoseconds, Struct, toWire } from '../schema.js';
import { AnyAddress } from './address.js';

export const MessageSchema = Fields({
  data: Bytes,
  from: Type.Optional(AnyAddress),
  timestamps: Fields({ software: Type.Optional(Nanoseconds), hardware: Type.Optional(Nanoseconds) }),
  error: Type.Optional(
    Struct<Pick<ExtendedError, 'id'> & Partial<ExtendedError>>(
      'Only on the error queue: stage and id for a timestamp, all of sock_extended_err for an error',
    ),
  ),
  flags: Type.Optional(Type.Array(Type.String(), { description: 'msg_flags, less ERRQUEUE' })),
  length: Type.Optional(Type.Integer({ description: "The call's return value, if not the data's length" })),
  securityPath: Type.Optional(
    Type.Array(Struct<NonNullable<Message['securityPath']>[number]>('An SA that the packet came through')),
  ),
  control: Type.Optional(Type.Array(Struct<ControlMessage>('A control message, named by its type'))),
});
export type WireMessage = Static<typeof MessageSchema>;

export const WithControl = Type.Optional(Type.Boolean({ description: 'Also list every control message' }));

export function wireMessage(message: Message, withControl = false): WireMessage {
  const { data, from, timestamps, error, length } = message;
  const flags = message.flags & ~MSG.ERRQUEUE;
  return {
    data: data.toString('base64'),
    from: from && ('mac' in from ? toWire(from) : (from as WireMessage['from'])),
    timestamps: { software: timestamps.software?.toString(), hardware: timestamps.hardware?.toString() },
    error: error?.stage ? { stage: error.stage, id: error.id } : error,
    flags: flags ? flagNames(MSG, flags) : undefined,
    length: length === data.length ? undefined : length,
    securityPath: message.securityPath?.map(toWire),
    control: withControl ? message.control.map(toWire) : undefined,
  };
}
