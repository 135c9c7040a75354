import Type, { type Static } from 'typebox';
import { MSG, POLL, readyEvents, type SendControl } from '../../host/api.js';
import { Address, addressOf } from '../../lab/schema/quantities.js';
import { isErrno } from '../../sim/errno.js';
import { inField, InputError } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { ANY_ADDRESS } from '../../wire/ip-address.js';
import { timeoutOf, waitFor, whileAgain } from '../rpc/blocking.js';
import { Bytes, checkOnly, Count, flagSet, Handle, Int, TimeoutMs } from '../schema.js';
import { AnyAddress, socketAddress } from './address.js';
import { call } from './call.js';
import { MessageSchema, type WireMessage, wireMessage, WithControl } from './message.js';
import { timestampingFlags } from './options.js';
import { socketOf } from './socket.js';

const messageFlags = flagSet(MSG, 'MSG_');
const END_OF_FILE: WireMessage = { data: '', timestamps: {} };

const CONTROL_FIELDS = {
  SO_TIMESTAMPING: ['flags'],
  SCM_TS_OPT_ID: ['value'],
  IP_TTL: ['value'],
  IP_TOS: ['value'],
  IPV6_HOPLIMIT: ['value'],
  IPV6_TCLASS: ['value'],
  IP_PKTINFO: ['ifindex', 'local', 'address'],
  IPV6_PKTINFO: ['ifindex', 'address'],
} satisfies Record<SendControl['type'], string[]>;

const Control = Fields({
  type: Type.Unsafe<SendControl['type']>(
    Type.Enum(Object.keys(CONTROL_FIELDS), { title: 'control message' }),
  ),
  flags: Type.Optional(timestampingFlags.schema),
  value: Type.Optional(Int),
  ifindex: Type.Optional(Count),
  local: Type.Optional(Address),
  address: Type.Optional(Address),
});

function sendControl({ type, ...given }: Static<typeof Control>): SendControl {
  const fields = CONTROL_FIELDS[type];
  checkOnly(fields, given, type);
  const { flags, value, ifindex = 0, local = ANY_ADDRESS[4], address } = given;
  if (type === 'IP_PKTINFO')
    return { type, ifindex, local: addressOf(local), address: addressOf(address ?? ANY_ADDRESS[4]) };
  if (type === 'IPV6_PKTINFO') return { type, ifindex, address: addressOf(address ?? ANY_ADDRESS[6]) };
  if (type === 'SO_TIMESTAMPING' && flags !== undefined)
    return { type, flags: timestampingFlags.bits(flags) };
  if (type !== 'SO_TIMESTAMPING' && value !== undefined) return { type, value };
  throw new InputError('is missing', fields);
}

const limitOf = (flags: number, timeoutMs: number | undefined): bigint | undefined =>
  flags & MSG.DONTWAIT ? 0n : timeoutOf(timeoutMs);

export const TRANSFER_CALLS = {
  'socket.send': call({
    summary: 'sendmsg; returns how many bytes it took',
    params: Fields({
      socket: Handle,
      data: Bytes,
      to: Type.Optional(AnyAddress),
      flags: Type.Optional(messageFlags.schema),
      control: Type.Optional(Type.Array(Control, { maxItems: 64 })),
      timeoutMs: TimeoutMs,
    }),
    result: Fields({ sent: Type.Integer() }),
    call: ({ socket, data, to, flags, control, timeoutMs }, session) => {
      const { host, file } = socketOf(session, socket);
      const request = {
        data: Buffer.from(data, 'base64'),
        to: to && inField(['to'], () => socketAddress(file.family, to)),
        flags: messageFlags.bits(flags),
        control: control?.map((message, at) => inField(['control', at], () => sendControl(message))),
      };
      const wait = {
        host,
        interests: [{ file, events: POLL.OUT }],
        until: limitOf(request.flags, timeoutMs),
      };
      return whileAgain(session, wait, () => ({ sent: file.sendmsg(request) }));
    },
  }),

  'socket.recv': call({
    summary: 'recvmsg; on the error queue, timeoutMs means poll, then read',
    params: Fields({
      socket: Handle,
      errqueue: Type.Optional(Type.Boolean()),
      timeoutMs: TimeoutMs,
      flags: Type.Optional(messageFlags.schema),
      maxLength: Type.Optional(Count),
      controlLength: Type.Optional(Count),
      control: WithControl,
    }),
    result: MessageSchema,
    call: ({ socket, errqueue, timeoutMs, maxLength, controlLength, control, ...params }, session) => {
      const { host, file } = socketOf(session, socket);
      const flags = messageFlags.bits(params.flags) | (errqueue ? MSG.ERRQUEUE : 0);
      const read = (): WireMessage => wireMessage(file.recvmsg({ flags, maxLength, controlLength }), control);
      const interest = { file, events: flags & MSG.ERRQUEUE ? POLL.ERR : POLL.IN };
      const wait = { host, interests: [interest], until: limitOf(flags, timeoutMs) };
      if (flags & MSG.ERRQUEUE)
        return waitFor(session, wait, (last) => (last || readyEvents(interest) ? read() : undefined));
      return whileAgain(session, wait, () => {
        try {
          return read();
        } catch (error) {
          // Nothing is worth waiting for on a socket that is shut for reading.
          if (wait.until !== 0n && isErrno(error, 'EAGAIN') && file.poll() & POLL.RDHUP) return END_OF_FILE;
          throw error;
        }
      });
    },
  }),
};
