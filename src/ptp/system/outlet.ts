import { HotMap } from '../../sim/hot-map.js';
import { Interceptors } from '../../sim/interceptors.js';
import type { Outgoing, Transmitter } from '../io.js';
import type { Transport } from './transport.js';

/** Takes each message that a daemon sends to the transport of its interface. */
export class Outlet implements Transmitter {
  readonly transports = new HotMap<string, Transport>();
  #interceptors: Interceptors<Outgoing> | undefined;

  get interceptors(): Interceptors<Outgoing> {
    return (this.#interceptors ??= new Interceptors((outgoing) => this.#transmit(outgoing)));
  }

  send(outgoing: Outgoing): void {
    if (this.#interceptors) this.#interceptors.pass(outgoing);
    else this.#transmit(outgoing);
  }

  #transmit(outgoing: Outgoing): void {
    this.transports.get(outgoing.interface)?.send(outgoing);
  }
}
