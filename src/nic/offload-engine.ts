import { SysError } from '../sim/errno.js';
import { layoutOf } from '../wire/classify.js';
import { aesKeyBits, ESP_HEADER_LENGTH, type EspCipher, fitsCipher, openEsp, sealEsp } from '../wire/esp.js';
import { Frame } from '../wire/frame.js';
import type { IpAddress } from '../wire/ip-address.js';
import { emitIp, IP_ETHER_TYPE, type IpPacket, IPPROTO, parseIpPacket } from '../wire/ip.js';

export type OffloadType = 'crypto' | 'packet';

/** What IPsec a NIC can take over. Every one of them does AES-GCM with a 128-bit ICV, and nothing else. */
export interface OffloadFeatures {
  /** Packet offload, as well as crypto offload. */
  readonly packet: boolean;
  readonly tunnel: boolean;
  readonly esn: boolean;
  readonly maxKeyBits: number;
  /** In each direction. */
  readonly maxSas: number;
  /** What it adds between the driver and the wire, either way. */
  readonly cryptoLatencyNs: number;
  readonly packetLatencyNs: number;
}

/** An SA as the driver gives it to the NIC. */
export interface OffloadedSa {
  readonly type: OffloadType;
  readonly direction: 'in' | 'out';
  readonly destination: IpAddress;
  readonly spi: number;
  readonly tunnel: boolean;
  readonly cipher: EspCipher;
  /** With ESN, a recent sequence number. Crypto offload tells a packet's unsent high half by it. */
  recentSequence: bigint | undefined;
  /** The whole of packet offload: to ESP or from it, with replay state and policy. Undefined drops the packet. */
  readonly transform: (ip: IpPacket) => IpPacket | undefined;
}

/** What the NIC tells the stack about a packet that it has decrypted. */
export interface OffloadStatus {
  readonly sa: OffloadedSa;
  readonly authentic: boolean;
}

const keyOf = (destination: IpAddress, spi: number): string => `${destination} ${spi}`;

/** A NIC's IPsec engine and its SA tables. */
export class OffloadEngine {
  readonly counters = {
    added: 0,
    deleted: 0,
    esnAdvances: 0,
    txPackets: 0,
    txBytes: 0,
    txDrops: 0,
    rxPackets: 0,
    rxBytes: 0,
    rxDrops: 0,
    softwareFallbacks: 0,
  };
  readonly #tables = { in: new Map<string, OffloadedSa>(), out: new Map<string, OffloadedSa>() };

  constructor(
    private readonly name: string,
    readonly features: OffloadFeatures,
  ) {}

  get saCount(): number {
    return this.#tables.in.size + this.#tables.out.size;
  }

  add(sa: OffloadedSa): void {
    const refusal = this.#refusal(sa);
    if (refusal) throw new SysError('EINVAL', `${this.name} cannot offload ${refusal}`);
    const table = this.#tables[sa.direction];
    if (table.size >= this.features.maxSas)
      throw new SysError('ENOSPC', `${this.name} has room for ${this.features.maxSas} SAs in each direction`);
    table.set(keyOf(sa.destination, sa.spi), sa);
    this.counters.added++;
  }

  delete(sa: OffloadedSa): void {
    if (this.#tables[sa.direction].delete(keyOf(sa.destination, sa.spi))) this.counters.deleted++;
  }

  advanceEsn(sa: OffloadedSa, sequence: bigint): void {
    sa.recentSequence = sequence;
    this.counters.esnAdvances++;
  }

  latencyNs({ type }: OffloadedSa): number {
    return type === 'crypto' ? this.features.cryptoLatencyNs : this.features.packetLatencyNs;
  }

  /** The frame as it goes on the wire; undefined if the NIC drops it. */
  egress(frame: Frame, sa: OffloadedSa): Frame | undefined {
    const { networkAt } = layoutOf(frame.bytes);
    const ip =
      this.#tables.out.get(keyOf(sa.destination, sa.spi)) === sa
        ? parseIpPacket(frame.bytes, networkAt)
        : undefined;
    const sealed =
      ip &&
      (sa.type === 'packet'
        ? sa.transform(ip)
        : { ...ip, payload: sealEsp(sa.cipher, ip.payload, highHalf(sa, ip.payload)) });
    this.counters[sealed ? 'txPackets' : 'txDrops']++;
    this.counters.txBytes += sealed?.payload.length ?? 0;
    return sealed && withPacket(frame, networkAt, sealed);
  }

  /** Undefined for a frame that is not the engine's business. One that the NIC drops comes back with no frame. */
  ingress(frame: Frame): { frame: Frame | undefined; status: OffloadStatus } | undefined {
    const layout = this.#tables.in.size > 0 ? layoutOf(frame.bytes) : undefined;
    const ip = layout?.protocol === IPPROTO.ESP ? parseIpPacket(frame.bytes, layout.networkAt) : undefined;
    if (!layout || !ip || ip.fragment || ip.payload.length < ESP_HEADER_LENGTH) return undefined;
    const sa = this.#tables.in.get(keyOf(ip.destination, ip.payload.readUInt32BE(0)));
    if (!sa || !fitsCipher(sa.cipher, ip.payload)) return undefined;

    const payload =
      sa.type === 'crypto' ? openEsp(sa.cipher, ip.payload, highHalf(sa, ip.payload)) : undefined;
    const opened = sa.type === 'packet' ? sa.transform(ip) : payload && { ...ip, payload };
    this.counters[opened ? 'rxPackets' : 'rxDrops']++;
    this.counters.rxBytes += opened ? ip.payload.length : 0;
    // Crypto offload passes a forgery up, marked, for the stack to count.
    const failed = sa.type === 'crypto' ? frame : undefined;
    return {
      frame: opened ? withPacket(frame, layout.networkAt, opened) : failed,
      status: { sa, authentic: opened !== undefined },
    };
  }

  #refusal({ type, tunnel, cipher, recentSequence }: OffloadedSa): string | undefined {
    const { features } = this;
    if (type === 'packet' && !features.packet) return 'whole packets';
    if (tunnel && !features.tunnel) return 'tunnel mode';
    if (recentSequence !== undefined && !features.esn) return 'extended sequence numbers';
    if (cipher.name !== 'aes-gcm' || cipher.icvBits !== 128) return 'anything but AES-GCM with a 128-bit ICV';
    const keyBits = aesKeyBits(cipher);
    return keyBits === 192 || keyBits > features.maxKeyBits ? `a ${keyBits}-bit key` : undefined;
  }
}

/** The high half that puts the packet's number nearest to the middle of the half-range that the NIC was last told of. */
function highHalf({ recentSequence }: OffloadedSa, esp: Buffer): number | undefined {
  if (recentSequence === undefined) return undefined;
  const middle = ((recentSequence >> 31n) << 31n) + (1n << 30n);
  const sequence = middle + BigInt.asIntN(32, BigInt(esp.readUInt32BE(4)) - middle);
  return sequence < 0n ? 0 : Number(BigInt.asUintN(32, sequence >> 32n));
}

function withPacket({ id, bytes }: Frame, networkAt: number, ip: IpPacket): Frame {
  const rebuilt = Buffer.concat([bytes.subarray(0, networkAt), emitIp(ip)]);
  rebuilt.writeUInt16BE(IP_ETHER_TYPE[ip.version], networkAt - 2);
  return new Frame(id, rebuilt);
}
