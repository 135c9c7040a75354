import Type, { type Static } from 'typebox';
import type { Host } from '../host/api.js';
import {
  type Address,
  ADDRESSINGS,
  completeConfig,
  DELAY_MECHANISMS,
  L2_ADDRESSES,
  LOG_INTERVAL_RANGE,
  type PortConfig,
  type PortSettings,
  type PtpConfig,
  type PtpOptions,
  ROLES,
  TRANSPORTS,
} from '../ptp/config.js';
import { Daemon } from '../ptp/daemon.js';
import { type PresetName, PRESETS } from '../ptp/presets.js';
import { txTypeOf } from '../ptp/system/transport.js';
import { inField, InputError, unknownName } from '../sim/input-error.js';
import { Fields, Parsed } from '../sim/validate.js';
import { isGroupMac, parseMac } from '../wire/ethernet.js';
import { ipVersion, isAnyIp, isMulticastIp, parseIp } from '../wire/ip-address.js';
import { Duration, nsOf } from './schema/quantities.js';

const whole = (minimum: number, maximum: number, description: string): Type.TOptional<Type.TInteger> =>
  Type.Optional(Type.Integer({ minimum, maximum, description }));
const logInterval = (): Type.TOptional<Type.TInteger> =>
  whole(
    LOG_INTERVAL_RANGE.minimum,
    LOG_INTERVAL_RANGE.maximum,
    'The base-2 logarithm of an interval in seconds',
  );
const flag = (description: string): Type.TOptional<Type.TBoolean> =>
  Type.Optional(Type.Boolean({ description }));

function serverAddress(text: string): Address {
  const address = parseMac(text.trim()) ?? parseIp(text.trim());
  const isGroup =
    typeof address === 'string' ? isMulticastIp(address) || isAnyIp(address) : isGroupMac(address ?? 0);
  if (address === undefined || isGroup) throw new InputError(`"${text}" is not a unicast IP or MAC address`);
  return address;
}

const PORT_FIELDS = {
  transport: Type.Optional(Type.Enum([...TRANSPORTS], { title: 'transport' })),
  delayMechanism: Type.Optional(Type.Enum([...DELAY_MECHANISMS], { title: 'delay mechanism' })),
  addressing: Type.Optional(Type.Enum([...ADDRESSINGS], { title: 'addressing' })),
  servers: Type.Optional(
    Type.Array(Parsed({ type: 'string' }, serverAddress), {
      maxItems: 16,
      description: 'Whom to ask for unicast service',
    }),
  ),
  l2Address: Type.Optional(Type.Enum([...L2_ADDRESSES], { title: 'L2 address' })),
  oneStep: flag('The NIC writes the time into each Sync and Pdelay_Resp'),
  masterOnly: flag('The port never follows'),
  localPriority: whole(1, 255, 'Under G.8275, the port with the lower wins a tie'),
  dscp: whole(0, 63, 'The DSCP of its UDP packets'),
  logAnnounceInterval: logInterval(),
  logSyncInterval: logInterval(),
  logMinDelayReqInterval: logInterval(),
  logMinPdelayReqInterval: logInterval(),
  announceReceiptTimeout: whole(2, 255, 'In Announce intervals'),
  maxPeerDelay: Type.Optional(Duration),
};
const PortSchema = Fields(PORT_FIELDS);

/** Every field of `ptp` but its role. */
export const PTP_FIELDS = {
  preset: Type.Optional(
    Type.Enum(Object.keys(PRESETS) as PresetName[], { title: 'preset', default: 'default' }),
  ),
  interface: Type.Optional(Type.String({ description: "The host's first NIC by default" })),
  ports: Type.Optional(
    Type.Record(Type.String(), PortSchema, {
      maxProperties: 64,
      description: "A boundary clock's interfaces, and what each does differently",
    }),
  ),
  domain: whole(0, 127, 'Messages of other domains are ignored'),
  priority1: whole(0, 255, 'The lower wins'),
  priority2: whole(0, 255, 'The lower wins'),
  clockClass: whole(0, 255, 'By default 6 for a server and 248 for auto'),
  holdover: Type.Optional(Duration),
  systemClock: flag("Keeps the system clock on the PHC's time, in UTC"),
  managementSocket: Type.Optional(
    Type.String({ minLength: 1, maxLength: 107, description: 'Where pmc -u finds it' }),
  ),
  ...PORT_FIELDS,
};

export const PtpSchema = Fields({ role: Type.Enum([...ROLES], { title: 'role' }), ...PTP_FIELDS });
export type PtpSpec = Static<typeof PtpSchema>;

function portSettings({ servers, maxPeerDelay, ...same }: Static<typeof PortSchema>): Partial<PortSettings> {
  return { ...same, servers: servers?.map(serverAddress), maxPeerDelayNs: nsOf(maxPeerDelay) };
}

function transportOf(address: Address): PortConfig['transport'] {
  return typeof address === 'number' ? 'L2' : `UDPv${ipVersion(address)}`;
}

function checkPort(host: Host, { role, rules }: PtpConfig, port: PortConfig): void {
  const refuse = (field: keyof typeof PORT_FIELDS, reason: string): never => {
    throw new InputError(reason, [field]);
  };
  const txType = txTypeOf(port);
  if (port.oneStep && !host.getTsInfo(port.interface).txTypes.includes(txType))
    refuse(
      'oneStep',
      `${port.interface} lacks the TX type ${txType}; choose a NIC profile that has it, such as ideal`,
    );
  if (port.servers.some((address) => transportOf(address) !== port.transport))
    refuse('servers', `must all be addresses for the transport ${port.transport}`);
  if (port.servers.length > 0 && port.addressing !== 'unicast')
    refuse('servers', `are for unicast, not ${port.addressing}`);
  if (role === 'client' && port.addressing === 'unicast' && port.servers.length === 0)
    refuse('servers', 'a unicast client needs the address of at least one server');
  if (role === 'client' && port.masterOnly)
    refuse('masterOnly', 'a client never serves; give it the role auto');
  if (rules.gptp && port.delayMechanism !== 'P2P') refuse('delayMechanism', 'must be P2P under gPTP');
  if (port.dscp !== 0 && port.transport === 'L2') refuse('dscp', 'is for UDP: an L2 frame has no IP header');
}

/** Checks a `ptp` field against its host. */
export function ptpOptions(host: Host, spec: PtpSpec): PtpOptions {
  const { ports, holdover, ...shared } = spec;
  const names = host.interfaces().flatMap(({ name, kind }) => (kind === 'loopback' ? [] : [name]));
  if (ports && spec.interface !== undefined)
    throw new InputError('takes either interface or ports, not both');
  const chosen = ports
    ? Object.keys(ports)
    : spec.interface === undefined
      ? names.slice(0, 1)
      : [spec.interface];
  const [first] = chosen;
  if (first === undefined)
    throw ports
      ? new InputError('needs at least one port', ['ports'])
      : new InputError('needs a NIC, and the host has none');
  const unknown = chosen.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new InputError(unknownName('NIC', unknown, names), [ports ? 'ports' : 'interface']);

  const options = {
    ...portSettings(shared),
    role: spec.role,
    interface: first,
    holdoverNs: nsOf(holdover),
    ports:
      ports && Object.fromEntries(Object.entries(ports).map(([name, port]) => [name, portSettings(port)])),
  };
  const config = completeConfig(options);
  for (const port of config.ports)
    inField(ports ? ['ports', port.interface] : [], () => checkPort(host, config, port));
  return options;
}

/** Starts the built-in daemon as the program `host`. */
export const startPtp = (host: Host, spec: PtpSpec): Daemon => new Daemon(host, ptpOptions(host, spec));
