import { SysError } from '../../sim/errno.js';
import { HotMap } from '../../sim/hot-map.js';
import type { Noise } from '../../sim/noise.js';
import type { IpAddress } from '../../wire/ip-address.js';
import type { NetDevice } from '../link/device.js';
import type { Endpoint, Peer } from './endpoint.js';

/** `net.ipv4.ip_local_port_range`. */
const FIRST_EPHEMERAL = 32_768;
const EPHEMERAL_PORTS = 28_232;
const FIRST_UNPRIVILEGED = 1024;
const NOBODY: readonly never[] = [];

export interface PortUser {
  readonly endpoint: Endpoint;
  /** A listener shares its port only by `SO_REUSEPORT`. */
  readonly listening: boolean;
}

/** Who holds which port of one transport. */
export class Ports<User extends PortUser> {
  readonly #users = new HotMap<number, User[]>();

  constructor(private readonly noise: Noise) {}

  /** Newest first, which is the order in which Linux breaks ties. */
  on(port: number): readonly User[] {
    return this.#users.get(port) ?? NOBODY;
  }

  /** The socket that a unicast packet is for. */
  best(
    port: number,
    local: IpAddress,
    remote: IpAddress,
    remotePort: number,
    device: NetDevice,
    eligible?: (user: User) => boolean,
  ): User | undefined {
    let best: User | undefined;
    let bestScore = -1;
    for (const user of this.on(port)) {
      const score = eligible?.(user) === false ? -1 : user.endpoint.score(local, remote, remotePort, device);
      if (score <= bestScore) continue;
      best = user;
      bestScore = score;
    }
    return best;
  }

  /** The `bind` call. A refusal leaves the socket as it was. */
  bind(user: User, to: Peer): void {
    const { endpoint } = user;
    const { state } = endpoint;
    const device = endpoint.checkLocal(to);
    if (to.port > 0 && to.port < FIRST_UNPRIVILEGED && !state.caller.privileged)
      throw new SysError('EACCES', `binding port ${to.port} needs a privileged program`);
    if (endpoint.port !== 0) throw new SysError('EINVAL', 'the socket is already bound');
    const before = { address: endpoint.address, device: state.device };
    endpoint.address = to.address;
    state.device = device;
    try {
      this.checkFree(user, to.port);
      this.hold(user, to.port || this.#freePort());
    } catch (error) {
      ({ address: endpoint.address, device: state.device } = before);
      throw error;
    }
    endpoint.addressChosen = !['0.0.0.0', '::'].includes(to.address);
    endpoint.portChosen = to.port !== 0;
  }

  autobind(user: User): void {
    if (user.endpoint.port === 0) this.hold(user, this.#freePort());
  }

  hold(user: User, port: number): void {
    user.endpoint.port = port;
    this.#users.set(port, [user, ...this.on(port)]);
  }

  release(user: User): void {
    const others = this.on(user.endpoint.port).filter((other) => other !== user);
    if (others.length > 0) this.#users.set(user.endpoint.port, others);
    else this.#users.delete(user.endpoint.port);
  }

  checkFree(user: User, port: number): void {
    if (this.on(port).some((other) => other !== user && clash(user.endpoint, other)))
      throw new SysError('EADDRINUSE', `port ${port} is in use`);
  }

  #freePort(): number {
    const start = this.noise.below(EPHEMERAL_PORTS);
    for (let tried = 0; tried < EPHEMERAL_PORTS; tried++) {
      const port = FIRST_EPHEMERAL + ((start + tried) % EPHEMERAL_PORTS);
      if (!this.#users.has(port)) return port;
    }
    throw new SysError('EADDRINUSE', 'every ephemeral port is in use');
  }
}

function clash(a: Endpoint, { endpoint: b, listening }: PortUser): boolean {
  if (a.state.reusePort && b.state.reusePort) return false;
  if (a.state.reuseAddress && b.state.reuseAddress && !listening) return false;
  if (a.state.device && b.state.device && a.state.device !== b.state.device) return false;
  return a.covers(b.address) || b.covers(a.address);
}
