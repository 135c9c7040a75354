import type { MissingStamp } from '../../nic/stamper.js';
import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import { SysError } from '../../sim/errno.js';
import { flagBits } from '../../sim/flags.js';
import type { Kernel } from '../kernel.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { InPacket } from '../link/packet.js';
import { type ControlMessage, NO_CONTROL, type SendControl } from './control.js';
import type { OptionHandlers, OptionValues } from './options.js';

const KNOWN_FLAGS = Object.values(SOF).reduce((mask: number, flag) => mask | flag, 0);
/** The flags that a single send can choose. */
const TX_FLAGS = SOF.TX_HARDWARE | SOF.TX_SOFTWARE | SOF.TX_SCHED | SOF.TX_ACK | SOF.TX_COMPLETION;

/** The stamps that one send asks for, and the id that `SCM_TS_OPT_ID` chose for them. */
export interface TxRequest {
  readonly txFlags: number;
  readonly chosenId: number | undefined;
}

export interface Stamps {
  readonly softwareNs: bigint | undefined;
  readonly hardwareNs: bigint | undefined;
}

/** What `Timestamping` needs to know about its socket. */
export interface TimestampedSocket {
  /** The `OPT_ID` counter's first value, or undefined for a socket that counts sends and not bytes. */
  streamKey(flags: number): number | undefined;
  /** Checks that `BIND_PHC` can use this virtual clock. */
  checkBindPhc(index: number): void;
  stampMissing(missing: MissingStamp): void;
}

/** One socket's `SO_TIMESTAMP*` settings: which stamps it asks for, and which it is shown. */
export class Timestamping {
  flags = 0;
  /** Set by `SO_TIMESTAMP` and `SO_TIMESTAMPNS`. */
  simple: 'off' | 'us' | 'ns' = 'off';
  /** One switch for all the options: the last one set decides. */
  newForm = false;
  /** Once asked for by `SO_TIMESTAMP` or `SIOCGSTAMP`, software stamps stay on until the socket closes. */
  #keepsStamps = false;
  /** For `SIOCGSTAMP`. 0 is a packet that had no stamp. */
  #lastNs: bigint | undefined;
  /** The host's count of stamps that reached a program. */
  readonly delivered: LinkLayer['stampCounts']['delivered'];
  bindPhc = 0;
  /** The next `OPT_ID`; on a byte stream, the sequence number that ids count from. */
  key = 0;
  #counted = false;
  #corkedId: number | undefined;

  constructor(
    private readonly kernel: Kernel,
    private readonly socket: TimestampedSocket,
  ) {
    this.delivered = kernel.links.stampCounts.delivered;
  }

  setSimple(unit: 'us' | 'ns', on: boolean, newForm: boolean): void {
    this.simple = on ? unit : 'off';
    if (!on) return;
    this.newForm = newForm;
    this.#keepsStamps = true;
    this.#recount();
  }

  setFlags({ flags, bindPhc }: OptionValues['timestamping'], newForm: boolean): void {
    if (flags & ~KNOWN_FLAGS)
      throw new SysError(
        'EINVAL',
        `SO_TIMESTAMPING has unknown flags 0x${((flags & ~KNOWN_FLAGS) >>> 0).toString(16)}`,
      );
    if (flags & SOF.OPT_ID_TCP && !(flags & SOF.OPT_ID))
      throw new SysError('EINVAL', 'OPT_ID_TCP needs OPT_ID');
    const key = flags & ~this.flags & SOF.OPT_ID ? (this.socket.streamKey(flags) ?? 0) : this.key;
    if (flags & SOF.OPT_STATS && !(flags & SOF.OPT_TSONLY))
      throw new SysError('EINVAL', 'OPT_STATS needs OPT_TSONLY');
    if (flags & SOF.BIND_PHC) {
      this.socket.checkBindPhc(bindPhc);
      this.bindPhc = bindPhc;
    }
    this.key = key;
    this.flags = flags;
    this.newForm = newForm;
    this.#recount();
  }

  /** Gives an accepted socket its listener's settings. */
  inherit(listener: Timestamping): void {
    ({
      flags: this.flags,
      bindPhc: this.bindPhc,
      key: this.key,
      simple: this.simple,
      newForm: this.newForm,
    } = listener);
    this.#keepsStamps = listener.#keepsStamps;
    this.#recount();
  }

  release(): void {
    if (this.#counted) this.kernel.links.softwareStampUsers--;
    this.#counted = false;
  }

  /** Applies a send's control messages to the socket's flags. */
  request(control: readonly SendControl[] | undefined, stream = false): TxRequest {
    let txFlags = this.flags & TX_FLAGS;
    let chosenId: number | undefined;
    for (const message of control ?? NO_CONTROL) {
      if (message.type === 'SO_TIMESTAMPING') {
        txFlags = flagBits(SOF, message.flags, 'SOF_TIMESTAMPING_');
        if (txFlags & ~TX_FLAGS)
          throw new SysError('EINVAL', 'the SO_TIMESTAMPING control message takes only TX_* flags');
      } else if (message.type === 'SCM_TS_OPT_ID') {
        if (stream || !(this.flags & SOF.OPT_ID))
          throw new SysError('EINVAL', 'SCM_TS_OPT_ID needs OPT_ID and a socket other than TCP');
        chosenId = message.value >>> 0;
      }
    }
    return { txFlags, chosenId };
  }

  /** The id of a datagram that is now sure to be sent. Only stamped datagrams are counted; where the program writes the headers, Linux counts `TX_ACK` as a stamp too. */
  takeKey({ txFlags, chosenId }: TxRequest, ownHeaders = false): number {
    if (!(txFlags & (ownHeaders ? TX_FLAGS : ~SOF.TX_ACK) && this.flags & SOF.OPT_ID)) return 0;
    return chosenId ?? this.key++ >>> 0;
  }

  /** The request of a corked or raw datagram. There Linux 6.18 never forgets an id that `SCM_TS_OPT_ID` chose. */
  corked({ txFlags, chosenId }: TxRequest): TxRequest {
    this.#corkedId = chosenId ?? this.#corkedId;
    return { txFlags, chosenId: this.#corkedId };
  }

  lastStampNs(): bigint {
    this.#keepsStamps = true;
    this.#recount();
    if (this.#lastNs === undefined) throw new SysError('ENOENT', 'no packet has been read from the socket');
    return (this.#lastNs ||= this.kernel.clock.read());
  }

  /** Adds the control messages for a received packet, and says why any that was wanted is not there. */
  reportReceived(
    packet: InPacket,
    control: ControlMessage[],
    reportsDrops: boolean,
    flagsOnArrival: number,
  ): void {
    this.#describeReceived(packet, control, reportsDrops);
    this.#account(packet, control, flagsOnArrival);
  }

  /** The same control messages, with no other effect, for a socket without `SO_RXQ_OVFL`. */
  previewReceived(packet: InPacket, control: ControlMessage[]): void {
    const lastNs = this.#lastNs;
    this.#describeReceived(packet, control, false);
    this.#lastNs = lastNs;
  }

  #describeReceived(packet: InPacket, control: ControlMessage[], reportsDrops: boolean): void {
    const { flags } = this;
    if (!(flags & (SOF.SOFTWARE | SOF.RAW_HARDWARE)) && this.simple === 'off' && !reportsDrops) {
      this.#lastNs = this.#keepsStamps ? (packet.softwareNs ?? 0n) : (this.#lastNs ?? 0n);
    } else if (this.report(packet, false, control) && flags & SOF.OPT_PKTINFO) {
      control.splice(-1, 0, {
        type: 'SCM_TIMESTAMPING_PKTINFO',
        ifindex: (packet.device.parent ?? packet.device).index,
        length: packet.frame.bytes.length,
      });
    }
  }

  /** `reportReceived` for the last packet of a stream read. TCP makes up no stamp, and has no `OPT_PKTINFO` or `SIOCGSTAMP`. */
  reportStream(packet: InPacket, control: ControlMessage[]): void {
    const lastNs = this.#lastNs;
    if (packet.softwareNs !== undefined || packet.hardwareNs !== undefined)
      this.report(packet, false, control);
    this.#lastNs = lastNs;
    this.#account(packet, control, this.flags);
  }

  /** Counts the stamps that `control` shows, and says why any that was wanted is not there. */
  #account(packet: InPacket, control: readonly ControlMessage[], flagsOnArrival: number): void {
    const shown = control.at(-1);
    if (shown) {
      const { delivered } = this;
      if ('hardwareNs' in shown && shown.hardwareNs) delivered['rx-hardware']++;
      if (this.simple !== 'off' || ('softwareNs' in shown && shown.softwareNs)) delivered['rx-software']++;
    }
    // A packet that came before the program had asked for stamps is nobody's mistake.
    const asked = this.flags & flagsOnArrival;
    const hardware =
      asked & SOF.RX_HARDWARE
        ? (packet.missing ?? (packet.hardwareNs ? this.unreported('hardware', 'RX') : undefined))
        : undefined;
    const software =
      asked & SOF.RX_SOFTWARE && this.simple === 'off' ? this.unreported('software', 'RX') : undefined;
    if (hardware) this.socket.stampMissing(hardware);
    if (software) this.socket.stampMissing(software);
  }

  /** Adds the control messages for these stamps. Returns whether a hardware stamp is among them. */
  report(stamps: Stamps, errorQueue: boolean, control: ControlMessage[]): boolean {
    const { flags, simple, newForm } = this;
    let softwareNs = stamps.softwareNs;
    const wanted =
      simple !== 'off' ||
      flags & SOF.RX_SOFTWARE ||
      (softwareNs && flags & SOF.SOFTWARE) ||
      (stamps.hardwareNs && flags & SOF.RAW_HARDWARE);
    if (!wanted) {
      this.#lastNs = softwareNs ?? 0n;
      return false;
    }
    if (simple !== 'off') {
      // Linux makes up a missing stamp from the time of the read.
      softwareNs ??= this.kernel.clock.read();
      if (simple === 'us')
        control.push({
          type: newForm ? 'SO_TIMESTAMP_NEW' : 'SO_TIMESTAMP',
          ns: softwareNs - (softwareNs % 1000n),
        });
      else control.push({ type: newForm ? 'SO_TIMESTAMPNS_NEW' : 'SO_TIMESTAMPNS', ns: softwareNs });
    }
    const unfiltered = errorQueue || !(flags & SOF.OPT_RX_FILTER);
    if (!(flags & SOF.SOFTWARE && (unfiltered || flags & SOF.RX_SOFTWARE))) softwareNs = undefined;
    const hardwareNs =
      flags & SOF.RAW_HARDWARE && (unfiltered || flags & SOF.RX_HARDWARE)
        ? this.#inBoundClock(stamps.hardwareNs)
        : undefined;
    if (softwareNs || hardwareNs)
      control.push({ type: newForm ? 'SO_TIMESTAMPING_NEW' : 'SO_TIMESTAMPING', softwareNs, hardwareNs });

    return hardwareNs !== undefined;
  }

  /** Why a stamp that was taken will not be shown, if it will not. */
  unreported(source: 'software' | 'hardware', direction: 'RX' | 'TX'): MissingStamp | undefined {
    const flag = source === 'software' ? 'SOFTWARE' : 'RAW_HARDWARE';
    if (this.flags & SOF[flag]) return undefined;
    return {
      code: 'not-reported',
      message: `A ${source} ${direction} stamp was taken but not reported: the socket lacks SOF_TIMESTAMPING_${flag}.`,
    };
  }

  /** A zero stamp is no stamp. */
  #inBoundClock(hardwareNs: bigint | undefined): bigint | undefined {
    if (hardwareNs && this.flags & SOF.BIND_PHC)
      return this.kernel.virtualClockTime(this.bindPhc, hardwareNs);
    return hardwareNs || undefined;
  }

  #recount(): void {
    const wants = this.#keepsStamps || (this.flags & SOF.RX_SOFTWARE) !== 0;
    this.kernel.links.softwareStampUsers += Number(wants) - Number(this.#counted);
    this.#counted = wants;
  }
}

function simpleOption(unit: 'us' | 'ns', newForm: boolean): OptionHandlers<Timestamping>['SO_TIMESTAMP'] {
  return {
    // SO_TIMESTAMP_NEW reads as set in either unit: Linux does not look.
    get: (state) =>
      Number(
        state.newForm === newForm &&
          (state.simple === unit || (newForm && unit === 'us' && state.simple === 'ns')),
      ),
    set: (state, value) => state.setSimple(unit, value !== 0, newForm),
  };
}

function timestampingOption(newForm: boolean): OptionHandlers<Timestamping>['SO_TIMESTAMPING'] {
  return {
    get: ({ flags, bindPhc, newForm: current }) =>
      newForm && !current ? { flags: 0, bindPhc: 0 } : { flags, bindPhc },
    set: (state, value) => state.setFlags(value, newForm),
  };
}

export const TIMESTAMPING_OPTIONS: OptionHandlers<Timestamping> = {
  SO_TIMESTAMP: simpleOption('us', false),
  SO_TIMESTAMP_NEW: simpleOption('us', true),
  SO_TIMESTAMPNS: simpleOption('ns', false),
  SO_TIMESTAMPNS_NEW: simpleOption('ns', true),
  SO_TIMESTAMPING: timestampingOption(false),
  SO_TIMESTAMPING_NEW: timestampingOption(true),
};
