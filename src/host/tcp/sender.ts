import { Alarm } from '../../phc/alarm.js';
import type { SystemClock } from '../../phc/system-clock.js';
import { Queue } from '../../sim/queue.js';
import { DEFAULT_MSS, TCP_FLAG } from '../../wire/tcp.js';
import { NO_DATA } from '../socket/control.js';
import { Chronometer } from './chronometer.js';
import { CA_STATE, Congestion, RoundTrip } from './congestion.js';
import { type Mark, WriteQueue } from './write-queue.js';

export const DUPLICATE_ACK_THRESHOLD = 3;
/** `tcp_syn_retries` and `tcp_retries2`. */
const RETRIES = { syn: 6, data: 15 };

/** A segment that takes up sequence numbers, kept until it is acknowledged. */
export interface Outstanding {
  readonly sequence: number;
  readonly end: number;
  readonly flags: number;
  readonly data: Buffer;
  readonly mark: Mark | undefined;
  sends: number;
  /** As of its last send: the time, its trace id, and how much had been delivered. */
  sentAtNs: bigint;
  packetId: number;
  deliveredBytes: number;
  /** Whether the sender had run out of data before filling its window. */
  appLimited: boolean;
}

/** What a sender needs from its connection. */
export interface SenderPort {
  readonly settings: { readonly noDelay: boolean; readonly cork: boolean };
  /** Returns the packet's trace id. */
  transmit(segment: Pick<Outstanding, 'sequence' | 'flags' | 'data' | 'mark'>): number;
  /** The peer has acknowledged this segment's marked byte. */
  markAcknowledged(segment: Outstanding): void;
  timedOut(): void;
}

/** The sending half of a connection: segmentation, Nagle, flow control and NewReno recovery. */
export class TcpSender {
  readonly congestion = new Congestion();
  readonly roundTrip = new RoundTrip();
  readonly chronometer: Chronometer;
  readonly counters = {
    dataSegments: 0,
    bytes: 0,
    retransmits: 0,
    retransmittedBytes: 0,
    delivered: 0,
    timeouts: 0,
    deliveryRate: 0,
    appLimited: false,
  };
  /** The first byte not acknowledged, the first not sent, and the first not written. */
  unacknowledged: number;
  next: number;
  written: number;
  mss = DEFAULT_MSS;
  /** Timeouts since the peer last acknowledged anything new. */
  backoff = 0;
  /** Set while a writer waits for room in the send buffer. */
  writerWaits = false;
  readonly #unsent = new WriteQueue();
  readonly #outstanding = new Queue<Outstanding>();
  /** After a timeout, the outstanding segments that are still to be sent again. */
  #lost = new Queue<Outstanding>();
  readonly #timer: Alarm;
  #timerRuns = false;
  #windowEnd = 0;
  #largestWindow = 0;
  #duplicateAcks = 0;
  #recoverUntil = 0;
  /** The end of the last short segment, for Nagle's rule in Minshall's form. */
  #shortUntil = 0;
  #more = false;
  #finish: 'no' | 'wanted' | 'sent' = 'no';

  constructor(
    private readonly clock: SystemClock,
    private readonly port: SenderPort,
    readonly initial: number,
  ) {
    this.unacknowledged = this.next = this.written = initial;
    this.chronometer = new Chronometer(() => clock.read('MONOTONIC'));
    this.#timer = new Alarm(clock, () => this.#onTimer());
  }

  /** Bytes written and not yet acknowledged. */
  get queuedBytes(): number {
    return this.written - this.unacknowledged;
  }

  get finishAcknowledged(): boolean {
    return this.#finish === 'sent' && this.queuedBytes === 0;
  }

  /** Linux sends no segment larger than half the widest window that the peer has offered. */
  get segmentSize(): number {
    return this.#largestWindow > 0 ? Math.min(this.mss, Math.max(this.#largestWindow >> 1, 48)) : this.mss;
  }

  synchronise(): void {
    this.written++;
    this.#sendNew(TCP_FLAG.SYN, NO_DATA, undefined);
  }

  write(data: Uint8Array, txFlags: number, more: boolean, seal: boolean): void {
    this.written += data.length;
    this.#unsent.append(
      data,
      this.segmentSize,
      txFlags ? { txFlags, key: this.written - 1 } : undefined,
      seal,
    );
    this.#more = more;
    this.push();
  }

  finish(): void {
    if (this.#finish !== 'no') return;
    this.#finish = 'wanted';
    this.written++;
    this.push();
  }

  uncork(): void {
    this.#more = false;
    this.push();
  }

  stop(): void {
    this.#timer.dispose();
    this.chronometer.set('idle');
  }

  /** Sends what the windows allow. `force` overrides Nagle and corking. */
  push(force = false): void {
    let limit: 'rwnd' | 'cwnd' | undefined;
    while (this.#lost.length > 0 && this.#inFlight() < this.congestion.window)
      this.#send(this.#lost.shift() as Outstanding);
    while (this.#unsent.length > 0) {
      const wanted = Math.min(this.#unsent.headLength, this.segmentSize);
      const room = this.#windowEnd - this.next;
      if (this.#inFlight() >= this.congestion.window) limit = 'cwnd';
      else if (room < wanted && (room <= 0 || !force)) limit = 'rwnd';
      if (limit || (!force && this.#holdsBack(wanted))) break;
      const { data, mark } = this.#unsent.take(Math.min(wanted, room), this.next);
      if (data.length < this.segmentSize) this.#shortUntil = this.next + data.length;
      this.#sendNew(this.#unsent.length === 0 ? TCP_FLAG.PSH : 0, data, mark);
    }
    if (this.#finish === 'wanted' && this.#unsent.length === 0) {
      this.#finish = 'sent';
      this.#sendNew(TCP_FLAG.FIN, NO_DATA, undefined);
    }
    if (this.#unsent.length > 0 && !this.#timerRuns) this.#restartTimer();
    const starved = this.writerWaits && this.#unsent.length === 0;
    this.chronometer.set(
      this.queuedBytes === 0 ? 'idle' : starved ? 'sndbufLimited' : limit === 'rwnd' ? 'rwndLimited' : 'busy',
    );
  }

  /** Takes an acknowledgment. `bare` says that its segment carried nothing else. */
  acknowledge(ack: number, window: number, bare: boolean): void {
    if (ack < this.unacknowledged || ack > this.next) return;
    const windowMoved = ack + window !== this.#windowEnd;
    this.#windowEnd = ack + window;
    this.#largestWindow = Math.max(this.#largestWindow, window);
    if (ack > this.unacknowledged) this.#advance(ack);
    else if (this.#outstanding.length === 0) this.#probeAnswered(windowMoved);
    else if (bare && !windowMoved) this.#duplicate();
  }

  #inFlight(): number {
    return Math.max(this.#outstanding.length - this.#lost.length - this.#duplicateAcks, 0);
  }

  #holdsBack(length: number): boolean {
    if (length === this.segmentSize || !this.#unsent.headOpen || this.#finish !== 'no') return false;
    const { cork, noDelay } = this.port.settings;
    return cork || this.#more || (!noDelay && this.#shortUntil > this.unacknowledged);
  }

  #sendNew(flags: number, data: Buffer, mark: Mark | undefined): void {
    const sequence = this.next;
    this.next += data.length || 1;
    const segment = {
      sequence,
      end: this.next,
      flags,
      data,
      mark,
      sends: 0,
      sentAtNs: 0n,
      packetId: 0,
      deliveredBytes: 0,
      appLimited: false,
    };
    this.#outstanding.push(segment);
    if (this.#outstanding.length === 1) this.#restartTimer();
    this.#send(segment);
  }

  #send(segment: Outstanding): void {
    const { counters } = this;
    if (segment.data.length > 0) counters.dataSegments++;
    counters.bytes += segment.data.length;
    if (segment.sends++ > 0) {
      counters.retransmits++;
      counters.retransmittedBytes += segment.data.length;
    }
    segment.sentAtNs = this.clock.read('MONOTONIC');
    segment.deliveredBytes = this.unacknowledged;
    segment.appLimited = this.#unsent.length === 0 && this.#inFlight() < this.congestion.window;
    segment.packetId = this.port.transmit(segment);
  }

  #advance(ack: number): void {
    const inFlight = this.#outstanding.length;
    const acknowledged: Outstanding[] = [];
    while ((this.#outstanding.peek()?.end ?? Infinity) <= ack)
      acknowledged.push(this.#outstanding.shift() as Outstanding);
    while ((this.#lost.peek()?.end ?? Infinity) <= ack) this.#lost.shift();
    this.counters.delivered += acknowledged.length;
    // Karn's rule: an answer to a segment that was sent twice tells no time.
    const last = acknowledged.at(-1);
    if (last && acknowledged.every(({ sends }) => sends === 1)) this.#measure(last, ack);
    for (const segment of acknowledged) if (segment.mark) this.port.markAcknowledged(segment);

    this.unacknowledged = ack;
    this.backoff = 0;
    this.#duplicateAcks = Math.max(this.#duplicateAcks - Math.max(acknowledged.length - 1, 0), 0);
    if (last?.data.length) this.congestion.acknowledged(acknowledged.length, inFlight);
    const head = this.#outstanding.peek();
    if (ack >= this.#recoverUntil) {
      this.congestion.state = CA_STATE.OPEN;
      this.#duplicateAcks = 0;
    } else if (head && this.congestion.state === CA_STATE.RECOVERY) {
      this.#send(head);
    }
    this.#restartTimer();
  }

  #measure(segment: Outstanding, ack: number): void {
    const rttNs = Number(this.clock.read('MONOTONIC') - segment.sentAtNs);
    this.roundTrip.sample(rttNs);
    if (segment.data.length === 0) return;
    this.counters.deliveryRate = Math.round(((ack - segment.deliveredBytes) * 1e9) / Math.max(rttNs, 1000));
    this.counters.appLimited = segment.appLimited;
  }

  #duplicate(): void {
    const { congestion } = this;
    if (congestion.state === CA_STATE.LOSS) return;
    this.#duplicateAcks = Math.min(this.#duplicateAcks + 1, this.#outstanding.length - 1);
    if (congestion.state === CA_STATE.RECOVERY) return;
    congestion.state = CA_STATE.DISORDER;
    if (this.#duplicateAcks < DUPLICATE_ACK_THRESHOLD) return;
    congestion.lost(CA_STATE.RECOVERY);
    this.#recoverUntil = this.next;
    this.#send(this.#outstanding.peek() as Outstanding);
  }

  /** A peer that answers its probes is waited for without end, though ever more rarely asked. */
  #probeAnswered(windowMoved: boolean): void {
    this.backoff = windowMoved ? 0 : Math.min(this.backoff, RETRIES.data - 1);
  }

  #restartTimer(): void {
    this.#timerRuns = this.#outstanding.length > 0 || this.#unsent.length > 0;
    if (this.#timerRuns) this.#timer.setIn(this.roundTrip.timeoutNs(this.backoff));
    else this.#timer.clear();
  }

  /** One timer serves for retransmission, for probing a closed window, and for the ceiling on corking. */
  #onTimer(): void {
    const head = this.#outstanding.peek();
    this.#timerRuns = false;
    if (!head && this.#windowEnd > this.next) return this.push(true);
    if (this.backoff >= (head && head.flags & TCP_FLAG.SYN ? RETRIES.syn : RETRIES.data))
      return this.port.timedOut();
    this.backoff++;
    this.#restartTimer();
    if (!head)
      return void this.port.transmit({
        sequence: this.unacknowledged - 1,
        flags: 0,
        data: NO_DATA,
        mark: undefined,
      });
    this.counters.timeouts++;
    if (!(head.flags & TCP_FLAG.SYN)) this.congestion.lost(CA_STATE.LOSS);
    this.#recoverUntil = this.next;
    this.#duplicateAcks = 0;
    this.#lost = new Queue();
    for (const segment of this.#outstanding.toArray()) this.#lost.push(segment);
    this.push();
  }
}
