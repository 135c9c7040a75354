import { SysError } from '../../sim/errno.js';
import { HotMap } from '../../sim/hot-map.js';
import type { Noise } from '../../sim/noise.js';
import { type IpAddress, isAnyIp } from '../../wire/ip-address.js';
import type { NetDevice } from '../link/device.js';
import type { Endpoint, Peer } from './endpoint.js';

/** `net.ipv4.ip_local_port_range`. */
const FIRST_EPHEMERAL = 32_768;
const EPHEMERAL_PORTS = 28_232;
const FIRST_UNPRIVILEGED = 1024;

export interface PortUser<User = unknown> {
  readonly endpoint: Endpoint;
  /** A listener shares its port only by `SO_REUSEPORT`. */
  readonly listening: boolean;
  /** The next older user of its port. Only `Ports` sets it. */
  nextOnPort: User | undefined;
}

/** Who holds which port of one transport: each maps to its newest user, since Linux breaks ties newest first. */
export class Ports<User extends PortUser<User>> extends HotMap<number, User> {
  constructor(private readonly noise: Noise) {
    super();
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
    for (let user = this.get(port); user; user = user.nextOnPort) {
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
    endpoint.addressChosen = !isAnyIp(to.address);
    endpoint.portChosen = to.port !== 0;
  }

  autobind(user: User): void {
    if (user.endpoint.port === 0) this.hold(user, this.#freePort());
  }

  hold(user: User, port: number): void {
    user.endpoint.port = port;
    user.nextOnPort = this.get(port);
    this.set(port, user);
  }

  release(user: User): void {
    const { port } = user.endpoint;
    let newer = this.get(port);
    if (newer !== user) {
      while (newer && newer.nextOnPort !== user) newer = newer.nextOnPort;
      if (newer) newer.nextOnPort = user.nextOnPort;
    } else if (user.nextOnPort) this.set(port, user.nextOnPort);
    else this.delete(port);
    user.nextOnPort = undefined;
  }

  checkFree(user: User, port: number): void {
    for (let other = this.get(port); other; other = other.nextOnPort)
      if (other !== user && clash(user.endpoint, other))
        throw new SysError('EADDRINUSE', `port ${port} is in use`);
  }

  #freePort(): number {
    const start = this.noise.below(EPHEMERAL_PORTS);
    for (let tried = 0; tried < EPHEMERAL_PORTS; tried++) {
      const port = FIRST_EPHEMERAL + ((start + tried) % EPHEMERAL_PORTS);
      if (!this.has(port)) return port;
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
