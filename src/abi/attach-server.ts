import { once } from 'node:events';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Lab } from '../lab/lab.js';
import type { Pacer } from '../sim/pacer.js';

/** The private Unix socket that attached programs talk to. */
export class AttachServer {
  private constructor(
    readonly socketPath: string,
    private readonly server: Server,
  ) {}

  static async start(_current: () => { lab: Lab; pacer: Pacer }): Promise<AttachServer> {
    const path = join(await mkdtemp(join(tmpdir(), 'phclab-')), 'attach');
    const server = createServer((socket) => socket.destroy()).listen(path);
    await once(server, 'listening');
    await chmod(path, 0o600);
    return new AttachServer(path, server);
  }

  /** Ends every attached program, which prints the reason. */
  detachAll(_reason: string): void {}

  async close(): Promise<void> {
    this.server.close();
    await rm(dirname(this.socketPath), { recursive: true, force: true });
  }
}
