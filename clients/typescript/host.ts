import type { SocketFamily, SocketType, SystemClockId } from '../../src/host/api.js';
import type { ParamsOf, ResultOf } from '../../src/server/calls/index.js';
import { RemoteClock } from './clock.js';
import type { Connection } from './connection.js';
import { RemotePhc, RemotePhcFile } from './phc.js';
import { RemoteSocket } from './socket.js';

/** The system calls of one emulated host. Interfaces go by their names on it, such as `eth0`. */
export class RemoteHost {
  constructor(
    private readonly connection: Connection,
    readonly name: string,
  ) {}

  async socket(family: SocketFamily, type: SocketType, protocol?: number): Promise<RemoteSocket> {
    const { socket } = await this.connection.call('socket.open', { host: this.name, family, type, protocol });
    return new RemoteSocket(this.connection, socket);
  }

  systemClock(id: SystemClockId = 'REALTIME'): RemoteClock {
    return new RemoteClock(this.connection, { clock: this.name, id });
  }

  phc(nic: string): RemotePhc {
    return new RemotePhc(this.connection, `${this.name}.${nic}`);
  }

  /** Opens `/dev/ptpN`, for a virtual clock or for reading external timestamps. */
  async openPhc(index: number, writable?: boolean): Promise<RemotePhcFile> {
    const { clock } = await this.connection.call('phc.open', { host: this.name, index, writable });
    return new RemotePhcFile(this.connection, clock);
  }

  utcParameters(): Promise<ResultOf<'clock.utcParameters'>> {
    return this.connection.call('clock.utcParameters', { host: this.name });
  }

  /** In emulated time. */
  async sleep(ns: bigint): Promise<void> {
    await this.connection.call('clock.sleep', { host: this.name, ns: `${ns}` });
  }

  interfaces(): Promise<ResultOf<'nic.list'>> {
    return this.connection.call('nic.list', { host: this.name });
  }

  interface(nic: string): Promise<ResultOf<'nic.get'>> {
    return this.connection.call('nic.get', this.#on(nic));
  }

  async setLink(nic: string, change: Omit<ParamsOf<'nic.setLink'>, 'nic'>): Promise<void> {
    await this.connection.call('nic.setLink', { ...change, ...this.#on(nic) });
  }

  getTsInfo(nic: string): Promise<ResultOf<'nic.getTsInfo'>> {
    return this.connection.call('nic.getTsInfo', this.#on(nic));
  }

  getHwtstamp(nic: string): Promise<ResultOf<'nic.getHwtstamp'>> {
    return this.connection.call('nic.getHwtstamp', this.#on(nic));
  }

  /** Returns what the driver applied. */
  setHwtstamp(
    nic: string,
    config: Omit<ParamsOf<'nic.setHwtstamp'>, 'nic'>,
  ): Promise<ResultOf<'nic.setHwtstamp'>> {
    return this.connection.call('nic.setHwtstamp', { ...config, ...this.#on(nic) });
  }

  #on(nic: string): { nic: string } {
    return { nic: `${this.name}.${nic}` };
  }
}
