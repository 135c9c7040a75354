import type {
  CrossTimestamp,
  ExttsEvent,
  OffsetSample,
  PeroutRequest,
  PinFunction,
  SystemClockId,
} from '../../src/host/api.js';
import type { ParamsOf, ResultOf } from '../../src/server/calls/index.js';
import { RemoteClock } from './clock.js';
import type { Connection } from './connection.js';

/** A PHC, with the ioctls of its `/dev/ptpN`. */
export class RemotePhc<Name extends string | number = string> extends RemoteClock {
  constructor(
    connection: Connection,
    /** `host.nic`, or the handle of an open file. */
    readonly clock: Name,
  ) {
    super(connection, { clock });
  }

  getCaps(): Promise<ResultOf<'phc.getCaps'>> {
    return this.connection.call('phc.getCaps', { clock: this.clock });
  }

  getAttributes(): Promise<ResultOf<'phc.getAttributes'>> {
    return this.connection.call('phc.getAttributes', { clock: this.clock });
  }

  /** CLOCK_REALTIME and the PHC in turn. */
  async sysOffset(samples: number): Promise<bigint[]> {
    return (await this.connection.call('phc.sysOffset', { clock: this.clock, samples })).map(BigInt);
  }

  async sysOffsetExtended(samples: number, id?: SystemClockId): Promise<OffsetSample[]> {
    const taken = await this.connection.call('phc.sysOffsetExtended', { clock: this.clock, samples, id });
    return taken.map(toBigInts);
  }

  async sysOffsetPrecise(): Promise<CrossTimestamp> {
    return toBigInts(await this.connection.call('phc.sysOffsetPrecise', { clock: this.clock }));
  }

  getPin(index: number): Promise<ResultOf<'phc.getPin'>> {
    return this.connection.call('phc.getPin', { clock: this.clock, index });
  }

  async setPin(index: number, func: PinFunction, chan?: number): Promise<void> {
    await this.connection.call('phc.setPin', { clock: this.clock, index, func, chan });
  }

  async requestExtts(
    index: number,
    flags: ParamsOf<'phc.requestExtts'>['flags'],
    strict?: boolean,
  ): Promise<void> {
    await this.connection.call('phc.requestExtts', { clock: this.clock, index, flags, strict });
  }

  async requestPerout({
    periodNs,
    startNs = 0n,
    onNs = 0n,
    ...rest
  }: Omit<PeroutRequest, 'flags'> & Pick<ParamsOf<'phc.requestPerout'>, 'flags'>): Promise<void> {
    const times = { periodNs: `${periodNs}`, startNs: `${startNs}`, onNs: `${onNs}` };
    await this.connection.call('phc.requestPerout', { ...rest, ...times, clock: this.clock });
  }

  /** Returns the N of each virtual `/dev/ptpN`. */
  async setVclocks(count: number): Promise<number[]> {
    return (await this.connection.call('phc.setVclocks', { clock: this.clock, count })).indexes;
  }

  async setMaxVclocks(count: number): Promise<void> {
    await this.connection.call('phc.setMaxVclocks', { clock: this.clock, count });
  }
}

/** An open `/dev/ptpN`, which also has a queue of external timestamps. */
export class RemotePhcFile extends RemotePhc<number> {
  /** Fails with `EAGAIN` if none comes in time. */
  async read(options: Omit<ParamsOf<'phc.read'>, 'clock'> = {}): Promise<ExttsEvent[]> {
    const events = await this.connection.call('phc.read', { ...options, clock: this.clock });
    return events.map(({ index, ns }) => ({ index, ns: BigInt(ns) }));
  }

  async clearMask(): Promise<void> {
    await this.connection.call('phc.clearMask', { clock: this.clock });
  }

  async unmask(index: number): Promise<void> {
    await this.connection.call('phc.unmask', { clock: this.clock, index });
  }

  async close(): Promise<void> {
    await this.connection.call('file.close', { file: this.clock });
  }
}

function toBigInts<Key extends string>(times: Readonly<Record<Key, string>>): Record<Key, bigint> {
  return Object.fromEntries(Object.entries<string>(times).map(([key, ns]) => [key, BigInt(ns)])) as Record<
    Key,
    bigint
  >;
}
