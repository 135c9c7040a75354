import type { ControlMessage } from '../../src/host/api.js';
import type { WireAddress } from '../../src/server/calls/address.js';
import type { WireMessage } from '../../src/server/calls/message.js';

export type Address = WireAddress;

export interface Message extends Omit<WireMessage, 'data' | 'timestamps' | 'control'> {
  readonly data: Buffer;
  /** Nanoseconds. One that Linux would not report is absent. */
  readonly timestamps: { readonly software?: bigint; readonly hardware?: bigint };
  /** Only when asked for with `control: true`. */
  readonly control?: readonly ControlMessage[];
}

function withBigints(fields: object, isTime: (key: string) => boolean): object {
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [key, isTime(key) ? BigInt(value as string) : value]),
  );
}

export function readMessage({ data, timestamps, control, ...rest }: WireMessage): Message {
  return {
    data: Buffer.from(data, 'base64'),
    timestamps: withBigints(timestamps, () => true),
    ...rest,
    ...(control && {
      control: control.map((entry) => withBigints(entry, (key) => /^ns$|Ns$/.test(key)) as ControlMessage),
    }),
  };
}
