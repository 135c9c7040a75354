import { Counter } from '../phc/counter.js';
import { Oscillator, type OscillatorSpec } from '../phc/oscillator.js';
import type { Sim } from '../sim/sim.js';
import { classifyPtp, type PtpClass } from '../wire/classify.js';
import { addCorrection } from '../wire/correction.js';
import { Frame } from '../wire/frame.js';
import { PTP_MESSAGE_TYPES } from '../wire/ptp.js';
import { Bridge, type BridgeSpec, type Handling } from './bridge.js';
import type { BridgePort } from './bridge-port.js';
import { PeerDelayPort } from './peer-delay-port.js';

/**
 * A one-step transparent clock: it adds each event message's residence time, by its own free-running
 * oscillator, to the message's correction field. Peer to peer, it also adds the delay of the link that a Sync came by.
 */
export class TransparentClock extends Bridge {
  readonly #clock: Counter;
  readonly #peers = new Map<BridgePort, PeerDelayPort>();

  constructor(
    sim: Sim,
    name: string,
    spec: BridgeSpec & OscillatorSpec,
    private readonly mechanism: 'e2e' | 'p2p',
  ) {
    super(sim, name, spec);
    this.#clock = new Counter(new Oscillator(sim.timeline, spec, sim.noise(`${name}/wander`)), sim.trueTaiNs);
  }

  protected override inspect(frame: Frame, ingress: BridgePort): Handling {
    const ptp = classifyPtp(frame.bytes);
    if (ptp?.version !== 2) return super.inspect(frame, ingress);
    const arrivalNs = this.#clock.read();
    const linkDelayNs = this.mechanism === 'e2e' ? 0 : this.#linkDelayNs(frame, ptp, ingress, arrivalNs);
    if (linkDelayNs === undefined) return 'stop';
    if (!ptp.event) return {};
    return {
      atDeparture: () =>
        new Frame(
          frame.id,
          addCorrection(frame.bytes, ptp, Number(this.#clock.read() - arrivalNs) + linkDelayNs),
        ),
    };
  }

  /** Undefined for a message that goes no further: one of either delay mechanism, or a Sync over a link not yet measured. */
  #linkDelayNs(frame: Frame, ptp: PtpClass, ingress: BridgePort, arrivalNs: bigint): number | undefined {
    let peer = this.#peers.get(ingress);
    if (!peer)
      this.#peers.set(
        ingress,
        (peer = new PeerDelayPort(this.sim, this.#clock, ingress, this.#peers.size + 1)),
      );
    const type = PTP_MESSAGE_TYPES[ptp.messageType];
    this.sim.timeline.after(this.storedInNs(frame, ingress), () => peer.receive(frame, ptp, arrivalNs));
    if (type === 'Sync') return peer.delayNs;
    return type && /delay/i.test(type) ? undefined : 0;
  }
}
