import { MSG, POLL } from '../../host/api.js';
import { isErrno, SysError } from '../../sim/errno.js';
import { type AnyMessage, socketOf } from '../any-socket.js';
import type { Block, Call, Handlers } from '../call.js';
import { item, NO_BYTES, RECORD } from '../protocol.js';
import { longs, words } from '../structs/basic.js';
import { emitControl, parseControl } from '../structs/control.js';
import {
  gather,
  IOV_MAX,
  type MessageBuffers,
  MMSGHDR,
  MSGHDR,
  nameSpan,
  outSpan,
  readMsghdr,
  readName,
  scatter,
  span,
  totalLength,
  writeName,
} from '../structs/msghdr.js';
import { readSockaddr, senderSockaddr } from '../structs/sockaddr.js';
import { timespec } from '../structs/time.js';
import { type Operation, perform } from './blocking.js';
import { readTimeout } from './clocks.js';

const SIGPIPE = 13;
const MSG_WAITFORONE = 0x1_0000;
const END_OF_FILE: AnyMessage = {
  data: NO_BYTES,
  length: 0,
  from: undefined,
  flags: 0,
  control: [],
  cutControl: undefined,
};

/** Reading the error queue never waits. */
const receiveMode = (flags: number): number => (flags & MSG.ERRQUEUE ? flags | MSG.DONTWAIT : flags);

function sending(call: Call, buffers: MessageBuffers, flags: number): Operation {
  const socket = socketOf(call);
  const { name, control: controlSpan } = buffers;
  const isStream = socket.type === 'stream';
  const named = name && name.length > 0 && !isStream;
  const to = named
    ? readSockaddr(socket.family, readName(call, name.address, name.length), 'send')
    : undefined;
  const data = gather(call, buffers.data);
  const control = controlSpan && parseControl(call.host, call.read(controlSpan.address, controlSpan.length));
  let sent = 0;
  return {
    progress: () => sent,
    step() {
      try {
        do sent += socket.sendmsg({ data: sent === 0 ? data : data.subarray(sent), to, flags, control });
        while (isStream && sent < data.length);
        return sent;
      } catch (error) {
        if (isStream && sent === 0 && isErrno(error, 'EPIPE') && !(flags & MSG.NOSIGNAL))
          call.records.push(item(RECORD.SIGNAL, SIGPIPE));
        throw error;
      }
    },
  };
}

function storeDetails(call: Call, { address, name, control }: MessageBuffers, message: AnyMessage): void {
  if (name) writeName(call, name, message.from ? senderSockaddr(message.from) : NO_BYTES);
  if (address === 0) return;
  const bytes = control ? emitControl(message, control.length) : NO_BYTES;
  if (control) call.write(control.address, bytes);
  call.write(address + MSGHDR.CONTROL_LENGTH, Buffer.concat([longs(bytes.length), words(message.flags)]));
}

function receiving(call: Call, buffers: MessageBuffers, flags: number): Operation {
  const socket = socketOf(call);
  const waits = !call.description(0).nonblocking && !(receiveMode(flags) & MSG.DONTWAIT);
  const fills = socket.type === 'stream' && (flags & (MSG.WAITALL | MSG.PEEK | MSG.ERRQUEUE)) === MSG.WAITALL;
  const room = totalLength(buffers.data);
  let received = 0;
  const next = (): AnyMessage => {
    try {
      return socket.recvmsg({
        flags,
        maxLength: room - received,
        controlLength: buffers.control?.length ?? 0,
      });
    } catch (error) {
      // Nothing more will come to a socket that is shut for reading.
      if (waits && isErrno(error, 'EAGAIN') && socket.poll() & POLL.RDHUP) return END_OF_FILE;
      throw error;
    }
  };
  return {
    progress: () => received,
    step() {
      for (;;) {
        const message = next();
        scatter(call, buffers.data, message.data, received);
        if (received === 0 || message.length > 0) storeDetails(call, buffers, message);
        received += message.length;
        if (!fills || message.length === 0 || received >= room) return received;
      }
    },
  };
}

export const send = (call: Call, buffers: MessageBuffers, flags: number): number | Block =>
  perform(call, 'out', sending(call, buffers, flags), flags);

export const receive = (call: Call, buffers: MessageBuffers, flags: number): number | Block =>
  perform(call, 'in', receiving(call, buffers, flags), receiveMode(flags));

/** A bad message fails only when its turn comes. */
function prepared(prepare: () => Operation): Operation {
  try {
    return prepare();
  } catch (error) {
    if (!(error instanceof SysError)) throw error;
    return {
      step() {
        throw error;
      },
    };
  }
}

/** The messages of `sendmmsg` or `recvmmsg`, one after another. `goesOn` is asked after each. */
function batch(
  call: Call,
  prepare: (buffers: MessageBuffers, index: number) => Operation,
  goesOn: () => boolean,
): Operation {
  const addressOf = (index: number): number => call.long(1) + index * MMSGHDR.SIZE;
  const operations = Array.from({ length: Math.min(call.int(2) >>> 0, IOV_MAX) }, (_, index) =>
    prepared(() => prepare(readMsghdr(call, addressOf(index)), index)),
  );
  let done = 0;
  const storeLength = (length: number): void => call.write(addressOf(done) + MMSGHDR.LENGTH, words(length));
  return {
    progress() {
      const part = operations[done]?.progress?.() ?? 0;
      if (part > 0) storeLength(part);
      return part > 0 ? done + 1 : done;
    },
    step() {
      for (const operation of operations.slice(done)) {
        storeLength(operation.step());
        done++;
        if (!goesOn()) break;
      }
      return done;
    },
  };
}

export const MESSAGE_CALLS: Handlers = {
  sendto(call) {
    const name = call.long(4) === 0 ? undefined : nameSpan(call.long(4), call.int(5), 0);
    return send(call, { address: 0, data: [span(call.long(1), call.long(2))], name }, call.int(3));
  },

  recvfrom(call) {
    const name = call.long(4) === 0 ? undefined : outSpan(call, call.long(4), call.long(5));
    return receive(call, { address: 0, data: [span(call.long(1), call.long(2))], name }, call.int(3));
  },

  sendmsg: (call) => send(call, readMsghdr(call, call.long(1)), call.int(2)),
  recvmsg: (call) => receive(call, readMsghdr(call, call.long(1)), call.int(2)),

  sendmmsg(call) {
    const flags = call.int(3);
    const operation = batch(
      call,
      (buffers) => sending(call, buffers, flags),
      () => true,
    );
    return perform(call, 'out', operation, flags);
  },

  recvmmsg(call) {
    const flags = call.int(3) & ~MSG_WAITFORONE;
    const waitsForOne = flags !== call.int(3);
    const timeout = readTimeout(call, 4);
    // As on Linux, the timeout is looked at only after a message has come.
    const goesOn = (): boolean => {
      if (timeout) call.write(call.long(4), timespec(timeout.leftNs()));
      return timeout?.leftNs() !== 0n;
    };
    const all = batch(
      call,
      (buffers, index) => receiving(call, buffers, waitsForOne && index > 0 ? flags | MSG.DONTWAIT : flags),
      goesOn,
    );
    const step = (): number => {
      try {
        return all.step();
      } catch (error) {
        const done = all.progress?.() ?? 0;
        if (waitsForOne && done > 0 && error instanceof SysError) return done;
        throw error;
      }
    };
    return perform(call, 'in', { ...all, step }, receiveMode(flags));
  },
};
