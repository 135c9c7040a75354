import type { Nic } from '../nic/nic.js';
import type { SystemClock } from '../phc/system-clock.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { NS_PER_S } from '../sim/units.js';
import type { Labels } from './labels.js';
import { type XfrmEvent, XFRM_GROUPS, type XfrmGroup } from './types.js';

/** The lines of `/proc/net/xfrm_stat`, in order. */
const XFRM_COUNTERS = [
  'XfrmInError',
  'XfrmInBufferError',
  'XfrmInHdrError',
  'XfrmInNoStates',
  'XfrmInStateProtoError',
  'XfrmInStateModeError',
  'XfrmInStateSeqError',
  'XfrmInStateExpired',
  'XfrmInStateMismatch',
  'XfrmInStateInvalid',
  'XfrmInTmplMismatch',
  'XfrmInNoPols',
  'XfrmInPolBlock',
  'XfrmInPolError',
  'XfrmOutError',
  'XfrmOutBundleGenError',
  'XfrmOutBundleCheckError',
  'XfrmOutNoStates',
  'XfrmOutStateProtoError',
  'XfrmOutStateModeError',
  'XfrmOutStateSeqError',
  'XfrmOutStateExpired',
  'XfrmOutPolBlock',
  'XfrmOutPolDead',
  'XfrmOutPolError',
  'XfrmFwdHdrError',
  'XfrmOutStateInvalid',
  'XfrmAcquireError',
  'XfrmOutStateDirError',
  'XfrmInStateDirError',
  'XfrmInIptfsError',
  'XfrmOutNoQueueSpace',
] as const;
export type XfrmCounter = (typeof XFRM_COUNTERS)[number];

export interface XfrmDevice {
  readonly name: string;
  readonly index: number;
  readonly nic: Nic | undefined;
}

/** What a host's SAs and policies share. */
export class XfrmContext {
  /** `net.core.*`. `xfrm_aevent_etime` counts tenths of a second. */
  readonly sysctl = { xfrm_acq_expires: 30, xfrm_aevent_rseqth: 2, xfrm_aevent_etime: 10 };
  readonly counters = Object.fromEntries(XFRM_COUNTERS.map((name) => [name, 0])) as Record<
    XfrmCounter,
    number
  >;
  readonly events = Object.fromEntries(XFRM_GROUPS.map((group) => [group, new Signal()])) as Record<
    XfrmGroup,
    Signal<XfrmEvent>
  >;

  constructor(
    readonly sim: Sim,
    readonly clock: SystemClock,
    readonly findDevice: (nameOrIndex: string | number) => XfrmDevice | undefined,
    readonly labels: Labels,
  ) {}

  get nowS(): number {
    return Number(this.clock.read() / NS_PER_S);
  }

  emit(event: XfrmEvent): void {
    this.events[event.group].emit(event);
  }

  /** Counts a dropped packet. */
  drop(counter: XfrmCounter): undefined {
    this.counters[counter]++;
  }
}
