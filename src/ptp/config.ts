import { type PresetName, PRESETS, type Rules } from './presets.js';

/** A `server` never follows, a `client` never serves, and `auto` does what best-master selection says. */
export const ROLES = ['server', 'client', 'auto'] as const;
export type Role = (typeof ROLES)[number];
export const TRANSPORTS = ['UDPv4', 'UDPv6', 'L2'] as const;
export const DELAY_MECHANISMS = ['E2E', 'P2P'] as const;
/** `hybrid` sends only Delay_Req by unicast. `unicast` sends nothing by multicast but peer delay messages. */
export const ADDRESSINGS = ['multicast', 'hybrid', 'unicast'] as const;
export const L2_ADDRESSES = ['forwardable', 'link-local'] as const;

/** An IP address in its shortest form, or a MAC address. */
export type Address = string | number;

/** What can differ from port to port. Intervals are base-2 logarithms of seconds, as in the standard. */
export interface PortSettings {
  readonly transport: (typeof TRANSPORTS)[number];
  readonly delayMechanism: (typeof DELAY_MECHANISMS)[number];
  readonly addressing: (typeof ADDRESSINGS)[number];
  /** Whom to ask for unicast service. */
  readonly servers: readonly Address[];
  readonly l2Address: (typeof L2_ADDRESSES)[number];
  readonly oneStep: boolean;
  readonly masterOnly: boolean;
  readonly localPriority: number;
  readonly dscp: number;
  readonly logAnnounceInterval: number;
  readonly logSyncInterval: number;
  readonly logMinDelayReqInterval: number;
  readonly logMinPdelayReqInterval: number;
  /** How many Announce intervals of silence mean that a master is gone. */
  readonly announceReceiptTimeout: number;
  /** Under gPTP, a longer link is not used. */
  readonly maxPeerDelayNs: number;
}

export interface Settings extends PortSettings {
  readonly domain: number;
  readonly priority1: number;
  readonly priority2: number;
  /** How long the clock stays within specification in holdover. */
  readonly holdoverNs: number;
  /** Whether to keep the system clock on the PHC's time too. */
  readonly systemClock: boolean;
  /** Where `pmc -u` finds it. */
  readonly managementSocket: string;
}

export interface PortConfig extends PortSettings {
  readonly interface: string;
}

export interface PtpConfig extends Settings {
  readonly role: Role;
  readonly preset: PresetName;
  readonly rules: Rules;
  readonly clockClass: number;
  /** That of the first port. */
  readonly interface: string;
  readonly ports: readonly PortConfig[];
}

export interface PtpOptions extends Partial<Settings> {
  readonly role: Role;
  readonly preset?: PresetName;
  readonly clockClass?: number;
  /** The one port, unless `ports` is given. */
  readonly interface: string;
  /** By interface: what each port does differently. */
  readonly ports?: Readonly<Record<string, Partial<PortSettings>>>;
  /** Made from the first port's MAC address by default. */
  readonly identity?: string;
}

/** IEEE 1588's default profile. */
export const DEFAULTS: Settings = {
  domain: 0,
  priority1: 128,
  priority2: 128,
  holdoverNs: 300e9,
  systemClock: false,
  managementSocket: '/var/run/ptp4l',
  transport: 'UDPv4',
  delayMechanism: 'E2E',
  addressing: 'multicast',
  servers: [],
  l2Address: 'forwardable',
  oneStep: false,
  masterOnly: false,
  localPriority: 128,
  dscp: 0,
  logAnnounceInterval: 1,
  logSyncInterval: 0,
  logMinDelayReqInterval: 0,
  logMinPdelayReqInterval: 0,
  announceReceiptTimeout: 3,
  maxPeerDelayNs: 800,
};

export const CLOCK_CLASS = { PRIMARY_REFERENCE: 6, DEFAULT: 248, SLAVE_ONLY: 255 } as const;
const ROLE_CLASSES = {
  server: CLOCK_CLASS.PRIMARY_REFERENCE,
  auto: CLOCK_CLASS.DEFAULT,
  client: CLOCK_CLASS.SLAVE_ONLY,
};

export const LOG_INTERVAL_RANGE = { minimum: -7, maximum: 7 } as const;

const given = <Options extends object>(options: Options): Options =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;

export function completeConfig(options: PtpOptions): PtpConfig {
  const { preset = 'default', ports = { [options.interface]: {} }, ...rest } = given(options);
  const { rules, settings } = PRESETS[preset];
  const shared = { ...DEFAULTS, clockClass: ROLE_CLASSES[rest.role], ...settings, ...rest };
  // V8 gives each object that begins with a spread a shape of its own, and a thousand shapes are slow to read.
  return Object.assign({}, shared, {
    preset,
    rules,
    ports: Object.entries(ports).map(([name, own]) => {
      const port = { ...shared, ...given(own), interface: name };
      const implied = port.servers.length > 0 && !(own.addressing ?? rest.addressing);
      return Object.assign({}, port, {
        masterOnly: port.masterOnly || rest.role === 'server',
        addressing: implied ? 'unicast' : port.addressing,
      });
    }),
  });
}

export const intervalNs = (logInterval: number): number => 1e9 * 2 ** logInterval;

export const isSaneInterval = (logInterval: number): boolean =>
  logInterval >= LOG_INTERVAL_RANGE.minimum && logInterval <= LOG_INTERVAL_RANGE.maximum;

/** The interval that a peer states, unless it is absent or absurd. */
export const statedInterval = (logInterval: number, otherwise: number): number =>
  isSaneInterval(logInterval) ? logInterval : otherwise;
