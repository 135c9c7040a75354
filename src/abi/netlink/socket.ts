import {
  MSG,
  OpenFile,
  type OptionInput,
  type OptionName,
  type OptionValue,
  POLL,
  type ReceiveRequest,
  type SocketType,
} from '../../host/api.js';
import { READABLE, WRITABLE } from '../../host/file.js';
import { SOCK } from '../../host/socket/socket.js';
import { bufferSize, DEFAULT_BUFFER } from '../../host/socket/state.js';
import { ERRNO, SysError } from '../../sim/errno.js';
import { Queue } from '../../sim/queue.js';
import type { Cancel } from '../../sim/signal.js';
import type { AnyMessage, AnySendRequest, AnySocket } from '../any-socket.js';
import type { Program } from '../process.js';
import { cString, words } from '../structs/basic.js';
import { FAMILIES, type NetlinkAddress } from '../structs/sockaddr.js';
import { NETLINK_FAMILIES } from './families.js';
import type { NetlinkFamily } from './family.js';
import {
  attribute,
  emitMessage,
  type NetlinkBody,
  type NetlinkMessage,
  NLM_F,
  NLMSG,
  NLMSG_HEADER_SIZE,
  parseMessages,
} from './message.js';

export const SOL_NETLINK = 270;
const NETLINK = {
  ADD_MEMBERSHIP: 1,
  DROP_MEMBERSHIP: 2,
  NO_ENOBUFS: 5,
  CAP_ACK: 10,
  EXT_ACK: 11,
  GET_STRICT_CHK: 12,
} as const;
const SWITCHES: readonly number[] = [
  NETLINK.NO_ENOBUFS,
  NETLINK.CAP_ACK,
  NETLINK.EXT_ACK,
  NETLINK.GET_STRICT_CHK,
];
const NLMSGERR_ATTR_MSG = 1;

const KERNEL: NetlinkAddress = { portId: 0, groups: 0 };

/** A netlink socket. It talks to the kernel only, which answers before the send returns. */
export class NetlinkSocket extends OpenFile implements AnySocket {
  readonly family = 'netlink';
  readonly #kernelSide: NetlinkFamily;
  readonly #queue = new Queue<{ data: Buffer; groups: number }>();
  readonly #groups = new Map<number, Cancel | undefined>();
  readonly #switches = new Set<number>();
  readonly #options = new Map<OptionName, number | bigint>([
    ['SO_RCVBUF', DEFAULT_BUFFER],
    ['SO_SNDBUF', DEFAULT_BUFFER],
    ['SO_RCVTIMEO', 0n],
    ['SO_SNDTIMEO', 0n],
  ]);
  #portId = 0;
  #queuedBytes = 0;
  #overrun = false;

  constructor(
    private readonly program: Program,
    readonly type: SocketType,
    private readonly protocol: number,
  ) {
    super();
    if (type === 'stream') throw new SysError('ESOCKTNOSUPPORT', 'netlink has no streams');
    const family = NETLINK_FAMILIES[protocol];
    if (!family) throw program.host.unsupported(`netlink protocol ${protocol}`, 'EPROTONOSUPPORT');
    this.#kernelSide = family;
  }

  bind({ portId, groups }: NetlinkAddress): void {
    if (this.#portId !== 0 && portId !== this.#portId)
      throw new SysError('EINVAL', 'the socket is already bound');
    for (let group = 1; group <= 32; group++) this.#setMembership(group, (groups & groupBit(group)) !== 0);
    this.#portId = portId || this.program.nextId();
  }

  connect(address: NetlinkAddress | undefined): void {
    if (address?.portId || address?.groups)
      throw this.program.host.unsupported('netlink between programs', 'ECONNREFUSED');
    this.#portId ||= this.program.nextId();
  }

  listen(): void {
    throw new SysError('EOPNOTSUPP', 'only a stream socket can listen');
  }

  shutdown(): void {
    throw new SysError('EOPNOTSUPP', 'a netlink socket cannot be shut down');
  }

  getsockname(): NetlinkAddress {
    return {
      portId: this.#portId,
      groups: [...this.#groups.keys()].reduce((bits, group) => bits | groupBit(group), 0),
    };
  }

  getpeername(): NetlinkAddress {
    return KERNEL;
  }

  setsockopt<Name extends OptionName>(name: Name, value: OptionInput<Name>): void {
    const plain = name.replace(/FORCE$/, '') as OptionName;
    if (!this.#options.has(plain)) throw this.#unsupportedOption(name);
    const field = plain === 'SO_RCVBUF' ? 'receiveBuffer' : 'sendBuffer';
    const { caller } = this.program.host;
    this.#options.set(
      plain,
      typeof value === 'bigint' ? value : bufferSize(caller, field, Number(value), plain !== name),
    );
  }

  getsockopt<Name extends OptionName>(name: Name): OptionValue<Name> {
    const fixed: Partial<Record<OptionName, number>> = {
      SO_DOMAIN: FAMILIES.netlink,
      SO_TYPE: SOCK[this.type],
      SO_PROTOCOL: this.protocol,
    };
    const value = name === 'SO_ERROR' ? this.#takeError() : (fixed[name] ?? this.#options.get(name));
    if (value === undefined) throw this.#unsupportedOption(name);
    return value as OptionValue<Name>;
  }

  setNetlinkOption(number: number, value: number): void {
    if (number === NETLINK.ADD_MEMBERSHIP || number === NETLINK.DROP_MEMBERSHIP) {
      if (value <= 0 || value > 64) throw new SysError('EINVAL', `there is no group ${value}`);
      return this.#setMembership(value, number === NETLINK.ADD_MEMBERSHIP);
    }
    if (!SWITCHES.includes(number)) throw this.#unsupportedOption(`option ${number}`);
    if (value) this.#switches.add(number);
    else this.#switches.delete(number);
  }

  getNetlinkOption(number: number): number {
    if (!SWITCHES.includes(number)) throw this.#unsupportedOption(`option ${number}`);
    return Number(this.#switches.has(number));
  }

  sendmsg({ data, to }: AnySendRequest): number {
    this.connect(to as NetlinkAddress | undefined);
    for (const request of parseMessages(Buffer.from(data))) {
      try {
        this.#answer(request);
      } catch (error) {
        if (!(error instanceof SysError)) throw error;
        this.#acknowledge(request, error);
      }
    }
    return data.length;
  }

  recvmsg({ flags = 0, maxLength = Infinity }: ReceiveRequest): AnyMessage {
    if (this.#takeError()) throw new SysError('ENOBUFS', 'messages were lost');
    const next = flags & MSG.PEEK ? this.#queue.peek() : this.#queue.shift();
    if (!next) throw new SysError('EAGAIN', 'nothing has been received');
    if (!(flags & MSG.PEEK)) this.#queuedBytes -= next.data.length;
    const data = next.data.subarray(0, maxLength);
    return {
      data,
      length: (flags & MSG.TRUNC ? next.data : data).length,
      from: { portId: 0, groups: next.groups },
      flags: data.length < next.data.length ? MSG.TRUNC : 0,
      control: [],
      cutControl: undefined,
    };
  }

  protected readiness(): number {
    return WRITABLE | (this.#queue.length > 0 ? READABLE : 0) | (this.#overrun ? POLL.ERR : 0);
  }

  protected release(): void {
    for (const leave of this.#groups.values()) leave?.();
  }

  #answer(request: NetlinkMessage): void {
    const { host } = this.program;
    if (request.flags & NLM_F.REQUEST && request.type >= NLMSG.MIN_TYPE) {
      const handler = this.#kernelSide.requests[request.type];
      if (!handler)
        throw host.unsupported(`${this.#kernelSide.name} message type ${request.type}`, 'EOPNOTSUPP');
      const answer = handler(host, request);
      if (Array.isArray(answer))
        return this.#reply(request, NLM_F.MULTI, [...answer, { type: NLMSG.DONE, payload: words(0) }]);
      if (answer) this.#reply(request, 0, [answer]);
    }
    if (request.flags & NLM_F.ACK) this.#acknowledge(request);
  }

  #acknowledge(request: NetlinkMessage, error?: SysError): void {
    const capped = !error || this.#switches.has(NETLINK.CAP_ACK);
    const parts = [
      words(error ? -ERRNO[error.errno] : 0),
      emitMessage(request).subarray(0, capped ? NLMSG_HEADER_SIZE : undefined),
    ];
    const explained = error && this.#switches.has(NETLINK.EXT_ACK);
    if (explained)
      parts.push(attribute(NLMSGERR_ATTR_MSG, cString(error.message.replace(`${error.errno}: `, ''))));
    const flags = (capped ? NLM_F.CAPPED : 0) | (explained ? NLM_F.ACK_TLVS : 0);
    this.#reply(request, flags, [{ type: NLMSG.ERROR, payload: Buffer.concat(parts) }]);
  }

  /** A dump is never cut short: Linux would hold the rest back until there is room. */
  #reply({ sequence }: NetlinkMessage, flags: number, bodies: NetlinkBody[]): void {
    if (this.#hasRoom())
      for (const body of bodies) this.#enqueue({ ...body, flags, sequence, portId: this.#portId }, 0);
  }

  #setMembership(group: number, member: boolean): void {
    if (member === this.#groups.has(group)) return;
    this.#groups.get(group)?.();
    if (!member) return void this.#groups.delete(group);
    const leave = this.#kernelSide.groups[group]?.(this.program.host, (event) => {
      if (this.#hasRoom()) this.#enqueue({ ...event, flags: 0, sequence: 0, portId: 0 }, groupBit(group));
    });
    this.#groups.set(group, leave);
  }

  /** When there is none, it tells the reader of the loss. */
  #hasRoom(): boolean {
    if (this.#queuedBytes < this.getsockopt('SO_RCVBUF') || this.#queue.length === 0) return true;
    this.#overrun = !this.#switches.has(NETLINK.NO_ENOBUFS);
    this.woken.emit(POLL.ERR);
    return false;
  }

  #enqueue(message: NetlinkMessage, groups: number): void {
    const data = emitMessage(message);
    this.#queue.push({ data, groups });
    this.#queuedBytes += data.length;
    this.woken.emit(READABLE);
  }

  #takeError(): number {
    const errno = this.#overrun ? ERRNO.ENOBUFS : 0;
    this.#overrun = false;
    return errno;
  }

  #unsupportedOption(name: string): SysError {
    return this.program.host.unsupported(`${name} on a netlink socket`, 'ENOPROTOOPT');
  }
}

const groupBit = (group: number): number => (group <= 32 ? 1 << (group - 1) : 0);
