import type { ParamsOf, ResultOf } from '../../src/server/calls/index.js';
import type { Connection } from './connection.js';

type Which = ParamsOf<'clock.gettime'>;

/** A PHC or a system clock. Times are nanoseconds. */
export class RemoteClock {
  constructor(
    protected readonly connection: Connection,
    private readonly which: Which,
  ) {}

  async gettime(): Promise<bigint> {
    return BigInt((await this.connection.call('clock.gettime', this.which)).ns);
  }

  async settime(ns: bigint): Promise<void> {
    await this.connection.call('clock.settime', { ...this.which, ns: `${ns}` });
  }

  async step(byNs: bigint): Promise<void> {
    await this.connection.call('clock.step', { ...this.which, byNs: `${byNs}` });
  }

  async setFrequency(ppb: number): Promise<void> {
    await this.connection.call('clock.setFrequency', { ...this.which, ppb });
  }

  adjtime(timex: Omit<ParamsOf<'clock.adjtime'>, keyof Which> = {}): Promise<ResultOf<'clock.adjtime'>> {
    return this.connection.call('clock.adjtime', { ...timex, ...this.which });
  }
}
