import type { SecurityStep } from '../../xfrm/types.js';
import type { OpenFile } from '../file.js';
import type { RingMemory } from '../packet/ring-memory.js';
import type { SocketAddress } from './address.js';
import type { ControlMessage, ExtendedError, SendControl } from './control.js';
import type { OptionInput, OptionName, OptionValue } from './options.js';

export const AF = { unix: 1, inet: 2, inet6: 10, packet: 17 } as const;
export const SOCK = { stream: 1, dgram: 2, raw: 3 } as const;
export type SocketFamily = keyof typeof AF;
export type SocketType = keyof typeof SOCK;

export const MSG = {
  OOB: 0x1,
  PEEK: 0x2,
  CTRUNC: 0x8,
  TRUNC: 0x20,
  DONTWAIT: 0x40,
  EOR: 0x80,
  WAITALL: 0x100,
  ERRQUEUE: 0x2000,
  NOSIGNAL: 0x4000,
  MORE: 0x8000,
} as const;

export interface SendRequest {
  readonly data: Uint8Array;
  readonly to?: SocketAddress;
  /** `MSG` bits. */
  readonly flags?: number;
  readonly control?: readonly SendControl[];
}

export interface ReceiveRequest {
  /** `MSG` bits. */
  readonly flags?: number;
  /** The size of the data buffer; no limit by default. */
  readonly maxLength?: number;
  /** The size of the control buffer; no limit by default. */
  readonly controlLength?: number;
}

/** What `recvmsg` gives. */
export interface Message {
  /** May be shared with other receivers: do not change it. */
  readonly data: Buffer;
  /** The call's return value, which under `MSG_TRUNC` can exceed the data's length. */
  readonly length: number;
  readonly from: SocketAddress | undefined;
  /** `msg_flags`. */
  readonly flags: number;
  /** The control messages that fit, in Linux's order. */
  readonly control: readonly ControlMessage[];
  /** The next one, of which only the start fits. */
  readonly cutControl: ControlMessage | undefined;
  /** Taken from `control`, for convenience. */
  readonly timestamps: { readonly software?: bigint; readonly hardware?: bigint };
  /** Taken from `control`; only on the error queue. */
  readonly error: ExtendedError | undefined;
  /** The SAs that it came through, outermost first; undefined if it came in the clear. */
  readonly securityPath: readonly SecurityStep[] | undefined;
}

/** A socket's system calls. Each throws a `SysError` where Linux returns an errno, `EAGAIN` where it would block. */
export interface Socket extends OpenFile {
  readonly family: SocketFamily;
  readonly type: SocketType;
  /** How many entries the error queue has lost for lack of room. Linux does not tell. */
  readonly errorQueueDrops: number;
  bind(address: SocketAddress): void;
  /** `undefined` is `AF_UNSPEC`, which dissolves the association. */
  connect(address: SocketAddress | undefined): void;
  listen(backlog: number): void;
  accept(): Socket;
  shutdown(how: 'read' | 'write' | 'both'): void;
  getsockname(): SocketAddress;
  /** With `evenIfEnded` it names the peer of a connection that is over, as `accept` does. */
  getpeername(evenIfEnded?: boolean): SocketAddress;
  setsockopt<Name extends OptionName>(name: Name, value: OptionInput<Name>): void;
  /** `argument` is the int that the buffer held before the call, which `PACKET_HDRLEN` reads. */
  getsockopt<Name extends OptionName>(name: Name, argument?: number): OptionValue<Name>;
  /** Returns how many bytes it took. */
  sendmsg(request: SendRequest): number;
  recvmsg(request?: ReceiveRequest): Message;
  /** `SIOCGSTAMPNS`: when the last packet that was read arrived. */
  lastStampNs(): bigint;
  /** `SIOCINQ` and `SIOCOUTQ`. */
  queuedBytes(direction: 'in' | 'out'): number;
  /** Maps a packet socket's rings: into `memory`, which must be zeroed, or into a new buffer. */
  mmap(length: number, memory?: RingMemory): RingMemory;
  munmap(): void;
}
