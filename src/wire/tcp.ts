import { type IpEndpoints, type IpPacket, IPPROTO, transportChecksum } from './ip.js';

export const TCP_FLAG = { FIN: 0x01, SYN: 0x02, RST: 0x04, PSH: 0x08, ACK: 0x10 } as const;
/** Without options. */
export const TCP_HEADER_LENGTH = 20;
/** With its padding. Every segment after the handshake carries it. */
export const TIMESTAMP_OPTION_LENGTH = 12;
/** For a peer that names none. */
export const DEFAULT_MSS = 536;
const OPTION = { END: 0, NOP: 1, MSS: 2, WINDOW_SCALE: 3, TIMESTAMPS: 8 };

export interface TcpSegment {
  readonly sourcePort: number;
  readonly destinationPort: number;
  /** Taken modulo 2^32. */
  readonly sequence: number;
  readonly acknowledgment: number;
  readonly flags: number;
  readonly window: number;
  readonly mss?: number;
  readonly windowScale?: number;
  readonly timestamps?: { readonly value: number; readonly echo: number };
  readonly data: Buffer;
}

function emitOptions({ mss, windowScale, timestamps }: TcpSegment): number[] {
  const word = (value: number): number[] => [value >>> 24, value >>> 16, value >>> 8, value];
  return [
    ...(mss === undefined ? [] : [OPTION.MSS, 4, mss >> 8, mss]),
    ...(timestamps
      ? [OPTION.NOP, OPTION.NOP, OPTION.TIMESTAMPS, 10, ...word(timestamps.value), ...word(timestamps.echo)]
      : []),
    ...(windowScale === undefined ? [] : [OPTION.NOP, OPTION.WINDOW_SCALE, 3, windowScale]),
  ];
}

export function emitTcp(ends: IpEndpoints, segment: TcpSegment): Buffer {
  const options = emitOptions(segment);
  const bytes = Buffer.concat([Buffer.alloc(TCP_HEADER_LENGTH), Buffer.from(options), segment.data]);
  bytes.writeUInt16BE(segment.sourcePort, 0);
  bytes.writeUInt16BE(segment.destinationPort, 2);
  bytes.writeUInt32BE(segment.sequence >>> 0, 4);
  bytes.writeUInt32BE(segment.acknowledgment >>> 0, 8);
  bytes[12] = (TCP_HEADER_LENGTH + options.length) << 2;
  bytes[13] = segment.flags;
  bytes.writeUInt16BE(segment.window, 14);
  bytes.writeUInt16BE(transportChecksum(ends, IPPROTO.TCP, bytes), 16);
  return bytes;
}

function parseOptions(bytes: Buffer): Pick<TcpSegment, 'mss' | 'windowScale' | 'timestamps'> {
  const options: { mss?: number; windowScale?: number; timestamps?: TcpSegment['timestamps'] } = {};
  for (let at = 0; at < bytes.length && bytes[at] !== OPTION.END;) {
    const kind = bytes[at];
    const length = kind === OPTION.NOP ? 1 : (bytes[at + 1] ?? 0);
    if ((kind !== OPTION.NOP && length < 2) || at + length > bytes.length) break;
    if (kind === OPTION.MSS && length === 4) options.mss = bytes.readUInt16BE(at + 2);
    if (kind === OPTION.WINDOW_SCALE && length === 3)
      options.windowScale = Math.min(bytes.readUInt8(at + 2), 14);
    if (kind === OPTION.TIMESTAMPS && length === 10)
      options.timestamps = { value: bytes.readUInt32BE(at + 2), echo: bytes.readUInt32BE(at + 6) };
    at += length;
  }
  return options;
}

/** Undefined when the header or the checksum is wrong. */
export function parseTcp(packet: IpPacket): TcpSegment | undefined {
  const bytes = packet.payload;
  const dataAt = ((bytes[12] ?? 0) >> 4) * 4;
  if (
    dataAt < TCP_HEADER_LENGTH ||
    dataAt > bytes.length ||
    transportChecksum(packet, IPPROTO.TCP, bytes) !== 0
  )
    return undefined;
  return {
    sourcePort: bytes.readUInt16BE(0),
    destinationPort: bytes.readUInt16BE(2),
    sequence: bytes.readUInt32BE(4),
    acknowledgment: bytes.readUInt32BE(8),
    flags: bytes.readUInt8(13),
    window: bytes.readUInt16BE(14),
    ...parseOptions(bytes.subarray(TCP_HEADER_LENGTH, dataAt)),
    data: bytes.subarray(dataAt),
  };
}

/** The sequence number nearest to `near` that is `wire` modulo 2^32. */
export const unwrapSequence = (wire: number, near: number): number => near + ((wire - near) | 0);
