import type { OffloadType } from '../nic/offload-engine.js';
import type { EspCipher } from '../wire/esp.js';
import type { IpAddress, IpPrefix } from '../wire/ip-address.js';

export type XfrmMode = 'transport' | 'tunnel';
/** Hosts do not forward, so a `fwd` policy is kept and never matches. */
export const POLICY_DIRECTIONS = ['in', 'out', 'fwd'] as const;
export type PolicyDirection = (typeof POLICY_DIRECTIONS)[number];

/** Which packets a policy or an SA is for. What is left out matches anything. */
export interface Selector {
  readonly source?: IpPrefix;
  readonly destination?: IpPrefix;
  readonly protocol?: number;
  /** For ICMP, the type and the code. */
  readonly sourcePort?: number;
  readonly destinationPort?: number;
  readonly ifindex?: number;
}

export interface SaId {
  readonly destination: IpAddress;
  readonly spi: number;
}

/** A soft limit raises an event; a hard one also ends the SA. What is left out has no limit. */
export interface Limits {
  readonly softBytes?: number;
  readonly hardBytes?: number;
  readonly softPackets?: number;
  readonly hardPackets?: number;
  /** Since the SA was added. */
  readonly softAddS?: number;
  readonly hardAddS?: number;
  /** Since it was first used. */
  readonly softUseS?: number;
  readonly hardUseS?: number;
}

/** `xfrm_lifetime_cur`. Times are seconds on CLOCK_REALTIME; 0 is never. */
export interface Usage {
  readonly bytes: number;
  readonly packets: number;
  readonly addedAtS: number;
  readonly firstUsedAtS: number;
}

export interface ReplayState {
  /** The highest sequence number received. */
  readonly sequence: bigint;
  /** Bit n says that `sequence - n` has been received. */
  readonly bitmap: bigint;
  /** The last sequence number sent. */
  readonly outSequence: bigint;
}

/** What an SA's asynchronous events carry, and `XFRM_MSG_NEWAE` sets. */
export interface SyncValues {
  readonly replay: ReplayState;
  readonly usage: Usage;
  /** An event is due after this many packets; 0 is never. */
  readonly replayThreshold: number;
  /** An event is due this long after the last, if anything has changed; 0 is never. */
  readonly timerThresholdMs: number;
}

export interface OffloadRequest {
  /** An interface's name or index. */
  readonly device: string | number;
  readonly direction: 'in' | 'out';
  readonly type: OffloadType;
}

/** An ESP security association. */
export interface SaSpec extends SaId, Partial<SyncValues> {
  readonly source: IpAddress;
  readonly cipher: EspCipher;
  readonly mode?: XfrmMode;
  readonly reqid?: number;
  /** 0, the default, accepts replays. */
  readonly replayWindow?: number;
  readonly esn?: boolean;
  readonly selector?: Selector;
  readonly limits?: Limits;
  readonly offload?: OffloadRequest;
  readonly context?: string;
}

/** An SA as it stands, without its keys. */
export interface SaInfo extends SaId, SyncValues {
  readonly source: IpAddress;
  readonly mode: XfrmMode;
  readonly reqid: number;
  /** Undefined for a larval SA, which holds the place of one that is being negotiated. */
  readonly cipher:
    { readonly name: EspCipher['name']; readonly keyBits: number; readonly icvBits: number } | undefined;
  readonly replayWindow: number;
  readonly esn: boolean;
  readonly selector: Selector;
  readonly limits: Limits;
  /** Undefined when it runs in software, whatever was asked for. */
  readonly offload: (OffloadRequest & { readonly device: string; readonly ifindex: number }) | undefined;
  readonly context: string | undefined;
  /** Packets dropped for being left of the window, for being repeats, and for a wrong ICV. */
  readonly drops: { readonly replayWindow: number; readonly replay: number; readonly integrity: number };
}

/** The SA that a policy asks for. A transport-mode template takes its addresses from the packet. */
export interface Template {
  readonly mode?: XfrmMode;
  readonly source?: IpAddress;
  readonly destination?: IpAddress;
  readonly spi?: number;
  readonly reqid?: number;
  /** `level use`: the packet goes on without the SA. */
  readonly optional?: boolean;
}

export interface PolicySpec {
  readonly direction: PolicyDirection;
  readonly selector?: Selector;
  /** The lowest number wins; among equals, the oldest. */
  readonly priority?: number;
  readonly action?: 'allow' | 'block';
  /** Innermost first. */
  readonly templates?: readonly Template[];
  /** The interface whose NIC holds the policy, for packet offload. */
  readonly offload?: string | number;
  readonly context?: string;
  readonly index?: number;
}

export interface PolicyInfo extends Required<Omit<PolicySpec, 'offload' | 'context'>> {
  readonly offload: { readonly device: string; readonly ifindex: number } | undefined;
  readonly context: string | undefined;
  readonly addedAtS: number;
}

/** A policy is named by its index, or by its selector and context. */
export type PolicyId = Pick<PolicySpec, 'direction' | 'selector' | 'context' | 'index'>;

/** Why an asynchronous event was sent: the replay threshold, the timer, or a program's update. */
export type AeventCause = 'CR' | 'CE' | 'CU';

/** `group` is the netlink multicast group that carries it. */
export type XfrmEvent =
  | { readonly group: 'sa'; readonly type: 'added' | 'updated' | 'deleted'; readonly sa: SaInfo }
  | { readonly group: 'policy'; readonly type: 'added' | 'updated' | 'deleted'; readonly policy: PolicyInfo }
  | { readonly group: 'sa' | 'policy'; readonly type: 'flushed' }
  | { readonly group: 'acquire'; readonly type: 'acquire'; readonly sa: SaInfo; readonly policy: PolicyInfo }
  | { readonly group: 'expire'; readonly type: 'expire'; readonly sa: SaInfo; readonly hard: boolean }
  | { readonly group: 'aevents'; readonly type: 'aevent'; readonly sa: SaInfo; readonly cause: AeventCause };

export const XFRM_GROUPS = ['acquire', 'expire', 'sa', 'policy', 'aevents'] as const;
export type XfrmGroup = (typeof XFRM_GROUPS)[number];

/** An SA that a received packet came through, as `bpf_skb_get_xfrm_state` gives it. */
export interface SecurityStep {
  readonly reqid: number;
  readonly spi: number;
  readonly family: 'inet' | 'inet6';
  readonly remoteAddress: IpAddress;
  /** Whether the NIC, and not the stack, decrypted it. */
  readonly cryptoDone: boolean;
  readonly context: string | undefined;
}
