import { Alarm } from '../../phc/alarm.js';
import type { SystemClock } from '../../phc/system-clock.js';
import type { Errno } from '../../sim/errno.js';
import { NS_PER_MS, NS_PER_S } from '../../sim/units.js';
import {
  DEFAULT_MSS,
  TCP_FLAG,
  TCP_HEADER_LENGTH,
  type TcpSegment,
  TIMESTAMP_OPTION_LENGTH,
  unwrapSequence,
} from '../../wire/tcp.js';
import { READABLE, WRITABLE } from '../file.js';
import type { InPacket } from '../link/packet.js';
import { NO_DATA } from '../socket/control.js';
import type { SocketState } from '../socket/state.js';
import { DelayedAck } from './delayed-ack.js';
import { TcpReceiver } from './receiver.js';
import { type Outstanding, type SenderPort, TcpSender } from './sender.js';
import type { Mark } from './write-queue.js';

const { FIN, SYN, RST, ACK } = TCP_FLAG;
const WINDOW_SCALE = 7;
const SMALLEST_MSS = 48;
/** How long TIME-WAIT lasts, and how long a closed socket waits for its peer's FIN. */
const LINGER_NS = 60n * NS_PER_S;

/** A connection's socket, as the connection sees it. */
export interface ConnectionOwner {
  readonly state: SocketState;
  readonly settings: SenderPort['settings'];
  /** Returns the packet's trace id. */
  output(segment: Omit<TcpSegment, 'sourcePort' | 'destinationPort'>, mark: Mark | undefined): number;
  markAcknowledged(segment: Outstanding): void;
  established(): void;
  wake(events: number): void;
  /** The connection is gone, with an error for the program unless it ended well. */
  ended(errno: Errno | undefined): void;
}

/** One TCP connection's handshake, segment handling and close. */
export class Connection {
  phase: 'syn-sent' | 'syn-received' | 'open' | 'time-wait' | 'ended' = 'syn-sent';
  readonly sender: TcpSender;
  readonly receiver: TcpReceiver;
  readonly acks: DelayedAck;
  /** The TTL of the packet being handled, for `TCP_NLA_TTL`. */
  ackTtl = 0;
  /** The program will read no more. Once it has stopped writing too, new data is an error. */
  readShut = false;
  /** The program has closed its socket. */
  #orphan = false;
  /** Whether the peer's FIN came before this side had sent its own. */
  #passiveClose = false;
  #finishing = false;
  #scale: { send: number; receive: number } | undefined = { send: 0, receive: WINDOW_SCALE };
  /** The peer's latest timestamp option; undefined if it does not use them. */
  #echo: number | undefined = 0;
  readonly #linger: Alarm;

  /** `payloadMtu` is the most that fits behind the IP header. */
  constructor(
    private readonly owner: ConnectionOwner,
    private readonly clock: SystemClock,
    initialSequence: number,
    private readonly payloadMtu: number,
  ) {
    const port: SenderPort = {
      settings: owner.settings,
      transmit: ({ sequence, flags, data, mark }) => this.#transmit(sequence, flags, data, mark),
      markAcknowledged: (segment) => owner.markAcknowledged(segment),
      timedOut: () => this.end('ETIMEDOUT'),
    };
    this.sender = new TcpSender(clock, port, initialSequence);
    this.receiver = new TcpReceiver(owner.state);
    this.acks = new DelayedAck(clock, () => this.sendAck());
    this.#linger = new Alarm(clock, () => this.end(undefined));
  }

  get connecting(): boolean {
    return this.phase === 'syn-sent' || this.phase === 'syn-received';
  }

  get #advertisedMss(): number {
    return Math.min(this.payloadMtu - TCP_HEADER_LENGTH, 0xffff);
  }

  /** Sends the SYN; or, given the peer's, answers it. */
  open(syn?: TcpSegment): void {
    if (syn) this.#takeSyn(syn);
    this.sender.synchronise();
  }

  finish(): void {
    this.#finishing = true;
    this.sender.finish();
  }

  /** The program has closed its socket. Unread data is an error that the peer must hear of. */
  close(abort: boolean): void {
    this.#orphan = this.readShut = true;
    if (this.phase === 'syn-sent') return this.end(undefined);
    if (this.phase === 'ended' || this.phase === 'time-wait') return;
    if (abort || this.receiver.unreadBytes > 0) return this.#reset();
    this.finish();
    this.#checkClosed();
  }

  end(errno: Errno | undefined): void {
    if (this.phase === 'ended') return;
    this.phase = 'ended';
    this.sender.stop();
    this.acks.stop();
    this.#linger.dispose();
    this.owner.ended(errno);
  }

  sendAck(): void {
    this.#transmit(this.sender.next, 0, NO_DATA, undefined);
  }

  /** Tells the peer of the room that a read has made, if that is worth a packet. */
  afterRead(): void {
    const { receiver, acks } = this;
    if (this.phase !== 'open' || receiver.finished) return;
    const possible = receiver.possibleWindow(this.sender.mss);
    if (
      (possible > 0 && possible >= 2 * receiver.offeredWindow) ||
      (acks.owed && !acks.interactive && receiver.unreadBytes === 0)
    )
      this.sendAck();
  }

  receive(segment: TcpSegment, packet: InPacket, ttl: number): void {
    const { sender, receiver } = this;
    const { flags, data } = segment;
    const ack = flags & ACK ? unwrapSequence(segment.acknowledgment, sender.next) : undefined;
    this.ackTtl = ttl;
    if (this.phase === 'syn-sent') return this.#receiveAnswer(segment, ack);
    const sequence = unwrapSequence(segment.sequence, receiver.next);
    if (flags & RST) return sequence === receiver.next ? this.end(this.#resetErrno()) : undefined;
    if (flags & SYN) return this.phase === 'syn-received' ? undefined : this.sendAck();
    if (ack === undefined || ack > sender.next || (this.phase === 'syn-received' && ack !== sender.next))
      return;
    if (this.#echo !== undefined && sequence <= receiver.next)
      this.#echo = segment.timestamps?.value ?? this.#echo;
    if (this.readShut && this.#finishing && data.length > 0 && sequence + data.length > receiver.next)
      return this.#reset('ECONNRESET');

    const queuedBefore = sender.queuedBytes;
    const bare = data.length === 0 && !(flags & FIN);
    sender.acknowledge(ack, segment.window * 2 ** (this.#scale?.send ?? 0), bare);
    if (this.phase === 'syn-received') this.#establish();
    if (!bare) this.#receiveData(sequence, segment, packet);
    // An empty segment from before the window is a probe.
    else if (sequence < receiver.next) this.sendAck();
    sender.push();
    if (sender.queuedBytes < queuedBefore) this.owner.wake(WRITABLE);
    this.#checkClosed();
  }

  #receiveAnswer(segment: TcpSegment, ack: number | undefined): void {
    if (ack !== this.sender.next) return;
    if (segment.flags & RST) return this.end('ECONNREFUSED');
    if (!(segment.flags & SYN)) return;
    this.#takeSyn(segment);
    this.sender.acknowledge(ack, segment.window, false);
    this.#establish();
    this.sendAck();
    this.sender.push();
  }

  #receiveData(sequence: number, { data, flags }: TcpSegment, packet: InPacket): void {
    const { receiver } = this;
    const before = receiver.next;
    const plain = receiver.accept(sequence, data, (flags & FIN) !== 0, packet);
    if (plain && !receiver.finished) this.acks.dataReceived(data.length);
    else this.sendAck();
    if (receiver.next === before) return;
    this.#passiveClose = receiver.finished && !this.#finishing;
    this.owner.wake(receiver.finished ? ~0 : READABLE);
  }

  #takeSyn({ sequence, mss = DEFAULT_MSS, windowScale, timestamps }: TcpSegment): void {
    this.phase = 'syn-received';
    this.receiver.start(sequence + 1);
    this.#scale = windowScale === undefined ? undefined : { send: windowScale, receive: WINDOW_SCALE };
    this.#echo = timestamps?.value;
    this.sender.mss = Math.max(
      Math.min(mss, this.#advertisedMss) - (timestamps ? TIMESTAMP_OPTION_LENGTH : 0),
      SMALLEST_MSS,
    );
  }

  #establish(): void {
    this.phase = 'open';
    this.owner.established();
  }

  #resetErrno(): Errno | undefined {
    return this.phase === 'time-wait'
      ? undefined
      : this.#passiveClose && !this.#finishing
        ? 'EPIPE'
        : 'ECONNRESET';
  }

  #checkClosed(): void {
    if (this.phase !== 'open' || !this.sender.finishAcknowledged) return;
    if (this.#passiveClose) return this.end(undefined);
    if (this.receiver.finished) this.phase = 'time-wait';
    if (this.receiver.finished || this.#orphan) this.#linger.setIn(LINGER_NS);
  }

  #reset(errno?: Errno): void {
    this.#transmit(this.sender.next, RST, NO_DATA, undefined);
    this.end(errno);
  }

  #transmit(sequence: number, flags: number, data: Buffer, mark: Mark | undefined): number {
    const syn = (flags & SYN) !== 0;
    const answering = this.phase !== 'syn-sent';
    const value = Number(this.clock.read('MONOTONIC') / NS_PER_MS) + this.sender.initial;
    this.acks.segmentSent(data.length > 0);
    return this.owner.output(
      {
        sequence,
        acknowledgment: answering ? this.receiver.next : 0,
        flags: answering ? flags | ACK : flags,
        window: this.receiver.offer(this.sender.mss, syn ? 0 : (this.#scale?.receive ?? 0)),
        mss: syn ? this.#advertisedMss : undefined,
        windowScale: syn ? this.#scale?.receive : undefined,
        timestamps: this.#echo === undefined ? undefined : { value, echo: this.#echo },
        data,
      },
      mark,
    );
  }
}
