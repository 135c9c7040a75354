import { once } from 'node:events';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Lab } from '../lab/lab.js';
import type { Pacer } from '../sim/pacer.js';
import { Channel } from './channel.js';
import type { Surroundings } from './process.js';
import { Programs } from './programs.js';

/** How often a timed wait on a real lock looks at a paused lab's clock. */
const PAUSED_WAIT_NS = 50e6;
/** A little too long is better than too short, which costs a spurious wake-up. */
const WAIT_MARGIN = 1.001;
/** `sun_path` holds 107 bytes, and the folder and socket names take some. */
const LONGEST_TMPDIR = 80;

type Current = () => { lab: Lab; pacer: Pacer };

const paced = (current: Current): Surroundings => ({
  beforeCall: () => current().pacer.sync(),
  realWaitNs(emulatedNs) {
    const { speed } = current().pacer;
    return speed === 0 ? PAUSED_WAIT_NS : Math.ceil((Number(emulatedNs) / speed) * WAIT_MARGIN);
  },
});

/** The private Unix socket that attached programs talk to, in a lab that a pacer drives. */
export class AttachServer {
  readonly socketPath: string;
  readonly #folder: string;
  readonly #programs: Programs;
  readonly #channels = new Set<Channel>();
  readonly #server = createServer((socket) => this.#accept(socket));

  private constructor(current: Current, folder: string) {
    this.#folder = folder;
    this.socketPath = join(folder, 'attach');
    this.#programs = new Programs(() => current().lab, paced(current), {
      folder,
      socketPath: this.socketPath,
    });
  }

  static async start(current: Current): Promise<AttachServer> {
    const parent = Buffer.byteLength(tmpdir()) <= LONGEST_TMPDIR ? tmpdir() : '/tmp';
    const server = new AttachServer(current, await mkdtemp(join(parent, 'phclab-')));
    await once(server.#server.listen(server.socketPath), 'listening');
    await chmod(server.socketPath, 0o600);
    return server;
  }

  /** Ends every attached program, which prints the reason. */
  detachAll(reason: string): void {
    for (const channel of this.#channels) channel.detach(reason);
  }

  async close(): Promise<void> {
    this.#server.close();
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
