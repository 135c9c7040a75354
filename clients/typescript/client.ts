import type { ParamsOf, ResultOf } from '../../src/server/calls/index.js';
import { Connection, openWebSocket } from './connection.js';
import { RemoteHost } from './host.js';

export interface ConnectOptions extends ParamsOf<'session.identify'> {
  /** `PHCLAB_TOKEN` by default. */
  readonly token?: string;
}

export async function connect(url = 'http://127.0.0.1:1588', options: ConnectOptions = {}): Promise<Client> {
  const { token = process.env.PHCLAB_TOKEN, ...identity } = options;
  const client = new Client(await openWebSocket(url, token));
  try {
    await client.call('session.identify', identity);
  } catch (error) {
    await client.close();
    throw error;
  }
  return client;
}

/** A connection to a lab. `call` reaches every method, those with no shorthand here too. */
export class Client extends Connection {
  host(name: string): RemoteHost {
    return new RemoteHost(this, name);
  }

  /** The true error of every clock. */
  clocks(): Promise<ResultOf<'clocks.list'>> {
    return this.call('clocks.list');
  }

  findings(): Promise<ResultOf<'findings.list'>> {
    return this.call('findings.list');
  }

  async pause(): Promise<void> {
    await this.call('time.pause');
  }

  async resume(): Promise<void> {
    await this.call('time.resume');
  }

  /** Runs this much emulated time as fast as possible: `'1.5s'`, or nanoseconds. */
  async advance(by: string | bigint): Promise<void> {
    await this.call('time.advance', { by: typeof by === 'bigint' ? `${by}ns` : by });
  }
}
