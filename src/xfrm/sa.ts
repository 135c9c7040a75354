import type { OffloadedSa, OffloadEngine } from '../nic/offload-engine.js';
import type { Noise } from '../sim/noise.js';
import {
  aesKeyBits,
  type EspCipher,
  espPayloadRoom,
  fitsCipher,
  ivLength,
  layOutEsp,
  openEsp,
  readEsp,
  sealEsp,
} from '../wire/esp.js';
import { type IpAddress, ipVersion } from '../wire/ip-address.js';
import { emitIp, IP_HEADER_LENGTH, type IpPacket, IPPROTO, parseIpPacket } from '../wire/ip.js';
import { AeventPacer } from './aevents.js';
import type { XfrmContext, XfrmDevice } from './context.js';
import { Lifetime } from './lifetime.js';
import { NO_REPLAY, ReplayWindow } from './replay-window.js';
import type { SaInfo, SaSpec, SecurityStep, SyncValues, XfrmMode } from './types.js';

const TUNNEL_PROTOCOL = { 4: IPPROTO.IPIP, 6: IPPROTO.IPV6 } as const;
const TUNNEL_TTL = 64;

/** Where an SA is offloaded. */
export interface Offload {
  readonly device: XfrmDevice;
  readonly engine: OffloadEngine;
  readonly entry: OffloadedSa;
}

/** One security association: ESP in and out, with its replay state and lifetime. */
export class Sa {
  readonly mode: XfrmMode;
  readonly reqid: number;
  readonly cipher: EspCipher;
  readonly window: ReplayWindow;
  readonly lifetime: Lifetime;
  offload: Offload | undefined;
  readonly #aevents: AeventPacer;
  readonly #drops = { replayWindow: 0, replay: 0, integrity: 0 };
  readonly #noise: Noise;
  /** Mixed into GCM's IVs, as Linux's seqiv does. */
  readonly #ivSalt: bigint;

  constructor(
    private readonly context: XfrmContext,
    readonly spec: SaSpec,
    onHardExpiry: (sa: Sa) => void,
  ) {
    ({ mode: this.mode = 'transport', reqid: this.reqid = 0, cipher: this.cipher } = spec);
    this.#noise = context.sim.noise(`${context.clock.id}/esp/${spec.destination}/${spec.spi}`);
    this.#ivSalt = this.#noise.bytes(8).readBigUInt64BE();
    this.window = new ReplayWindow(spec.replayWindow ?? 0, spec.esn ?? false, spec.replay ?? NO_REPLAY);
    this.#aevents = new AeventPacer(context, this.window, (cause) =>
      context.emit({ group: 'aevents', type: 'aevent', sa: this.info(), cause }),
    );
    this.lifetime = new Lifetime(context, spec.limits ?? {}, (hard) => {
      const sa = this.info();
      if (hard) onHardExpiry(this);
      context.emit({ group: 'expire', type: 'expire', sa, hard });
    });
  }

  /** Starts its timers, once it is sure to be added. */
  start(): void {
    this.synchronise(this.spec);
    this.#aevents.startTimer();
  }

  stop(): void {
    this.lifetime.stop();
    this.#aevents.stop();
    this.offload?.engine.delete(this.offload.entry);
  }

  synchronise({ replay, usage, replayThreshold, timerThresholdMs }: Partial<SyncValues>): void {
    if (replay) {
      this.window.state = replay;
      this.#aevents.markReported();
      this.#tellNic();
    }
    this.lifetime.update(usage);
    this.#aevents.replayThreshold = replayThreshold ?? this.#aevents.replayThreshold;
    this.#aevents.timerThresholdMs = timerThresholdMs ?? this.#aevents.timerThresholdMs;
  }

  info(): SaInfo {
    const { spec, mode, reqid, cipher, window, lifetime, offload } = this;
    return {
      source: spec.source,
      destination: spec.destination,
      spi: spec.spi,
      mode,
      reqid,
      cipher: { name: cipher.name, keyBits: aesKeyBits(cipher), icvBits: cipher.icvBits },
      replayWindow: window.size,
      esn: window.esn,
      replay: window.state,
      usage: lifetime.usage,
      limits: lifetime.limits,
      replayThreshold: this.#aevents.replayThreshold,
      timerThresholdMs: this.#aevents.timerThresholdMs,
      selector: spec.selector ?? {},
      offload: offload && {
        device: offload.device.name,
        ifindex: offload.device.index,
        direction: offload.entry.direction,
        type: offload.entry.type,
      },
      context: spec.context,
      drops: { ...this.#drops },
    };
  }

  step(cryptoDone: boolean): SecurityStep {
    const { spi, source, context } = this.spec;
    return {
      reqid: this.reqid,
      spi,
      family: ipVersion(source) === 4 ? 'inet' : 'inet6',
      remoteAddress: source,
      cryptoDone,
      context,
    };
  }

  /** The longest packet from `source` that is at most `mtu` bytes once it is protected. */
  innerMtu(mtu: number, source: IpAddress): number {
    const room = espPayloadRoom(this.cipher, mtu - IP_HEADER_LENGTH[ipVersion(this.spec.destination)]);
    return this.mode === 'tunnel' ? room : room + IP_HEADER_LENGTH[ipVersion(source)];
  }

  /** Puts a packet in ESP, which stays in the clear if a NIC is to encrypt it. Undefined drops it. */
  protect(ip: IpPacket, encrypt: boolean, outerSource = this.spec.source): IpPacket | undefined {
    const { cipher, spec, window } = this;
    if (!this.lifetime.admit()) return this.context.drop('XfrmOutStateExpired');
    const sequence = window.nextOut();
    if (sequence === undefined) return this.context.drop('XfrmOutStateSeqError');
    this.#passed();
    const tunnel = this.mode === 'tunnel';
    const content = tunnel
      ? { nextHeader: TUNNEL_PROTOCOL[ip.version], payload: emitIp(ip) }
      : { nextHeader: ip.protocol, payload: ip.payload };
    this.lifetime.count(content.payload.length);
    const clear = layOutEsp(
      cipher,
      spec.spi,
      Number(BigInt.asUintN(32, sequence)),
      this.#iv(sequence),
      content,
    );
    const outer = tunnel && {
      version: ipVersion(spec.destination),
      source: outerSource,
      destination: spec.destination,
      ttl: TUNNEL_TTL,
      fragment: undefined,
    };
    return {
      ...ip,
      ...outer,
      protocol: IPPROTO.ESP,
      payload: encrypt ? sealEsp(cipher, clear, this.#high(sequence)) : clear,
    };
  }

  /** Takes a packet out of ESP. `authentic` is the NIC's verdict when it has already decrypted it. Undefined drops it. */
  unprotect(ip: IpPacket, authentic?: boolean): IpPacket | undefined {
    const { cipher, context, window } = this;
    if (authentic === false) return this.#forged();
    const sequence = window.expand(ip.payload.readUInt32BE(4));
    const refusal = window.refusal(sequence);
    if (refusal) {
      this.#drops[refusal]++;
      return context.drop('XfrmInStateSeqError');
    }
    if (!this.lifetime.admit()) return context.drop('XfrmInStateExpired');
    if (!fitsCipher(cipher, ip.payload)) return context.drop('XfrmInStateProtoError');
    const clear = authentic ? ip.payload : openEsp(cipher, ip.payload, this.#high(sequence));
    if (!clear) return this.#forged();
    const content = readEsp(cipher, clear);
    if (!content) return context.drop('XfrmInStateProtoError');
    window.accept(sequence);
    if (window.size > 0) this.#passed();
    this.lifetime.count(content.payload.length);
    if (this.mode === 'transport') return { ...ip, protocol: content.nextHeader, payload: content.payload };
    const inner = parseIpPacket(content.payload);
    return inner && TUNNEL_PROTOCOL[inner.version] === content.nextHeader
      ? inner
      : context.drop('XfrmInStateModeError');
  }

  #forged(): undefined {
    this.#drops.integrity++;
    return this.context.drop('XfrmInStateProtoError');
  }

  #passed(): void {
    this.#tellNic();
    this.#aevents.packetPassed();
  }

  /** A NIC that only encrypts must hear each time that the sequence number enters another half of its 32 bits. */
  #tellNic(): void {
    const { engine, entry } = this.offload ?? {};
    if (entry?.type !== 'crypto' || entry.recentSequence === undefined) return;
    const sequence = entry.direction === 'in' ? this.window.state.sequence : this.window.state.outSequence;
    if (sequence >> 31n !== entry.recentSequence >> 31n) engine?.advanceEsn(entry, sequence);
  }

  #high(sequence: bigint): number | undefined {
    return this.window.esn ? Number(BigInt.asUintN(32, sequence >> 32n)) : undefined;
  }

  #iv(sequence: bigint): Buffer {
    if (this.cipher.name !== 'aes-gcm') return this.#noise.bytes(ivLength(this.cipher));
    const iv = Buffer.allocUnsafe(8);
    iv.writeBigUInt64BE(sequence ^ this.#ivSalt);
    return iv;
  }
}
