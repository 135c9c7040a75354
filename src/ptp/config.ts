/** A `server` never follows, a `client` never serves, and `auto` does what best-master selection says. */
export const ROLES = ['server', 'client', 'auto'] as const;
export type Role = (typeof ROLES)[number];

/** Intervals are base-2 logarithms of seconds, as in the standard. */
export interface PtpConfig {
  readonly role: Role;
  readonly interface: string;
  readonly domain: number;
  readonly priority1: number;
  readonly priority2: number;
  readonly clockClass: number;
  readonly logAnnounceInterval: number;
  readonly logSyncInterval: number;
  readonly logMinDelayReqInterval: number;
  /** How many Announce intervals of silence mean that a master is gone. */
  readonly announceReceiptTimeout: number;
}

export type PtpOptions = Pick<PtpConfig, 'role' | 'interface'> & Partial<PtpConfig>;

/** IEEE 1588's default profile. */
export const DEFAULTS = {
  domain: 0,
  priority1: 128,
  priority2: 128,
  logAnnounceInterval: 1,
  logSyncInterval: 0,
  logMinDelayReqInterval: 0,
  announceReceiptTimeout: 3,
} as const;

export const CLOCK_CLASS = { PRIMARY_REFERENCE: 6, DEFAULT: 248, SLAVE_ONLY: 255 } as const;
const ROLE_CLASSES = {
  server: CLOCK_CLASS.PRIMARY_REFERENCE,
  auto: CLOCK_CLASS.DEFAULT,
  client: CLOCK_CLASS.SLAVE_ONLY,
};

export const LOG_INTERVAL_RANGE = { minimum: -7, maximum: 7 } as const;

export const completeConfig = (options: PtpOptions): PtpConfig => ({
  ...DEFAULTS,
  clockClass: ROLE_CLASSES[options.role],
  ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  role: options.role,
  interface: options.interface,
});

export const intervalNs = (logInterval: number): number => 1e9 * 2 ** logInterval;

/** The interval that a peer states, unless it is absent or absurd. */
export const statedInterval = (logInterval: number, otherwise: number): number =>
  logInterval >= LOG_INTERVAL_RANGE.minimum && logInterval <= LOG_INTERVAL_RANGE.maximum
    ? logInterval
    : otherwise;
