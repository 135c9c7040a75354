import { once } from 'node:events';
import { chmod, rm } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import type { Lab } from '../lab/lab.js';
import type { Pacer } from '../sim/pacer.js';
import { Channel } from './channel.js';
import { DOOR_MODE, makePrivateFolder, type PrivateFolder } from './private-folder.js';
import type { Surroundings } from './process.js';
import { Programs } from './programs.js';

type Current = () => { lab: Lab; pacer: Pacer };

const paced = (current: Current): Surroundings => ({
  beforeCall: () => current().pacer.sync(),
  holdTime: () => current().pacer.hold(),
  lockstep: false,
});

/** The private Unix socket that attached programs talk to, in a lab that a pacer drives. */
export class AttachServer {
  readonly socketPath: string;
  readonly #folder: string;
  readonly #programs: Programs;
  readonly #channels = new Set<Channel>();
  readonly #server = createServer((socket) => this.#accept(socket));
  readonly #door = createServer((socket) => this.#accept(socket));

  private constructor(current: Current, paths: PrivateFolder) {
    this.#folder = paths.folder;
    this.socketPath = paths.socketPath;
    this.#programs = new Programs(() => current().lab, paced(current), paths.doorPath);
  }

  static async start(current: Current): Promise<AttachServer> {
    const paths = makePrivateFolder();
    const server = new AttachServer(current, paths);
    await once(server.#server.listen(server.socketPath), 'listening');
    await chmod(server.socketPath, 0o600);
    await once(server.#door.listen(paths.doorPath), 'listening');
    await chmod(paths.doorPath, DOOR_MODE);
    return server;
  }

  /** Ends every attached program, which prints the reason. */
  detachAll(reason: string): void {
    for (const channel of this.#channels) channel.detach(reason);
  }

  async close(): Promise<void> {
    this.#server.close();
    this.#door.close();
    this.detachAll('the service has shut down');
    await rm(this.#folder, { recursive: true, force: true });
  }

  #accept(socket: Socket): void {
    const channel = new Channel(this.#programs, {
      send: (bytes) => void socket.write(bytes),
      end: () => socket.destroySoon(),
    });
    const gone = (): void => {
      this.#channels.delete(channel);
      channel.close();
    };
    this.#channels.add(channel);
    // 'close' alone would come after the next request of a parent that has waited for this process.
    socket.on('data', (chunk) => channel.receive(chunk));
    socket.on('end', gone).on('error', gone).on('close', gone);
  }
}
