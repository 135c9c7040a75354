import type { Settings } from './config.js';

/** The clock classes in holdover: while within specification, and after. Undefined is the clock's usual class. */
type HoldoverClasses = readonly [number, number | undefined];

/** What a profile lays down, and no setting changes. */
export interface Rules {
  /** `telecom` is the alternate best-master selection of ITU-T G.8275. */
  readonly comparison: 'standard' | 'telecom';
  /** For a grandmaster that has lost its reference, and for a clock that has lost its master. */
  readonly holdoverClasses: Readonly<Record<'reference' | 'master', HoldoverClasses>>;
  /** What a grandmaster claims while it has its reference. */
  readonly lockedQuality?: { readonly clockAccuracy: number; readonly offsetScaledLogVariance: number };
  /** IEEE 802.1AS: its own SDO id and TLVs, `asCapable`, a Sync receipt timeout, and no qualifying of masters. */
  readonly gptp?: true;
  /** A grandmaster sends SMPTE's synchronization metadata each second. */
  readonly smpteMetadata?: true;
}

const STANDARD: Rules = {
  comparison: 'standard',
  holdoverClasses: { reference: [7, 52], master: [187, undefined] },
};
const TELECOM: Rules = {
  comparison: 'telecom',
  holdoverClasses: { reference: [7, 140], master: [135, 165] },
  lockedQuality: { clockAccuracy: 0x21, offsetScaledLogVariance: 0x4e5d },
};

/** Each profile's rules, and where its settings differ from the default profile's. */
export const PRESETS = {
  default: { rules: STANDARD, settings: {} },
  gPTP: {
    rules: { ...STANDARD, gptp: true },
    settings: {
      transport: 'L2',
      l2Address: 'link-local',
      delayMechanism: 'P2P',
      priority1: 248,
      priority2: 248,
      logAnnounceInterval: 0,
      logSyncInterval: -3,
    },
  },
  'G.8275.1': {
    rules: TELECOM,
    settings: {
      transport: 'L2',
      l2Address: 'link-local',
      domain: 24,
      logAnnounceInterval: -3,
      logSyncInterval: -4,
      logMinDelayReqInterval: -4,
    },
  },
  'G.8275.2': {
    rules: TELECOM,
    settings: {
      addressing: 'unicast',
      domain: 44,
      logAnnounceInterval: 0,
      logSyncInterval: -4,
      logMinDelayReqInterval: -4,
    },
  },
  'SMPTE-2059-2': {
    rules: { ...STANDARD, smpteMetadata: true },
    settings: {
      domain: 127,
      logAnnounceInterval: -2,
      logSyncInterval: -3,
      logMinDelayReqInterval: -3,
      logMinPdelayReqInterval: -3,
    },
  },
} as const satisfies Record<string, { rules: Rules; settings: Partial<Settings> }>;

export type PresetName = keyof typeof PRESETS;
