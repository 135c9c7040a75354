import { SysError } from '../../sim/errno.js';
import { filterFault, type FilterInstruction, runFilter, SKF_AD, unknownExtension } from '../../wire/bpf.js';
import { ETH_HLEN, ETH_P, etherTypeOf } from '../../wire/ethernet.js';
import type { InPacket } from '../link/packet.js';
import type { OptionHandlers } from './options.js';
import type { SocketState } from './state.js';

/** The mark, queue and CPU are always 0: a host has one of each. */
function ancillary({ frame, device, packetType, vlanTci }: InPacket, offset: number): number {
  const values: Record<number, number> = {
    [SKF_AD.PROTOCOL]: etherTypeOf(frame.bytes),
    [SKF_AD.PKTTYPE]: packetType,
    [SKF_AD.IFINDEX]: device.index,
    [SKF_AD.HATYPE]: device.hardwareType,
    [SKF_AD.VLAN_TAG]: vlanTci ?? 0,
    [SKF_AD.VLAN_TAG_PRESENT]: Number(vlanTci !== undefined),
    [SKF_AD.VLAN_TPID]: vlanTci === undefined ? 0 : ETH_P.VLAN,
  };
  return values[offset] ?? 0;
}

/** A socket's classic BPF program. */
export class SocketFilter {
  #program: readonly FilterInstruction[] | undefined;
  locked = false;

  constructor(private readonly state: SocketState) {}

  /** How many of the bytes from `at` on the socket keeps; 0 drops the packet. `linkAt` is the Ethernet header's place. */
  keeps(bytes: Buffer, at: number, packet: InPacket, linkAt?: number): number {
    if (!this.#program) return Infinity;
    return runFilter(this.#program, {
      bytes,
      at,
      linkAt,
      networkAt: linkAt === undefined ? 0 : linkAt + ETH_HLEN,
      ancillary: (offset) => ancillary(packet, offset),
    });
  }

  /** Undefined detaches it. */
  attach(program: readonly FilterInstruction[] | undefined): void {
    if (this.locked) throw new SysError('EPERM', 'the filter is locked');
    if (!program && !this.#program) throw new SysError('ENOENT', 'the socket has no filter');
    const fault = program && filterFault(program);
    if (fault) throw new SysError('EINVAL', fault);
    const extension = program && unknownExtension(program);
    if (extension !== undefined)
      throw this.state.kernel.unsupported(
        this.state.caller,
        `the BPF extension at SKF_AD_OFF + ${extension}`,
        'EINVAL',
      );
    this.#program = program?.map((instruction) => ({ ...instruction }));
  }
}

export const FILTER_OPTIONS: OptionHandlers<SocketFilter> = {
  SO_ATTACH_FILTER: { set: (filter, program) => filter.attach(program) },
  SO_DETACH_FILTER: { set: (filter) => filter.attach(undefined) },
  SO_BPF_EXTENSIONS: { get: () => SKF_AD.MAX },
  SO_LOCK_FILTER: {
    get: (filter) => Number(filter.locked),
    set: (filter, value) => {
      if (filter.locked && value === 0) throw new SysError('EPERM', 'the filter is locked');
      filter.locked = value !== 0;
    },
  },
};
