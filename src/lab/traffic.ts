import Type, { type Static } from 'typebox';
import { type Host, POLL, type Socket } from '../host/api.js';
import { SysError } from '../sim/errno.js';
import { inField, InputError } from '../sim/input-error.js';
import type { Noise } from '../sim/noise.js';
import type { Timeline } from '../sim/timeline.js';
import { bitsPerSecond, durationNs } from '../sim/units.js';
import { Fields } from '../sim/validate.js';
import { ETH_HLEN, FCS_LENGTH, GAP_AND_PREAMBLE } from '../wire/ethernet.js';
import { ipVersion } from '../wire/ip-address.js';
import { IP_HEADER_LENGTH, IPPROTO } from '../wire/ip.js';
import { UDP_HEADER_LENGTH } from '../wire/udp.js';
import { configuring } from './configuring.js';
import type { Lab } from './lab.js';
import { noiseStreams } from './noise-streams.js';
import { Address, addressOf, BitRate, Duration, PositiveDuration } from './schema/quantities.js';

const DISCARD_PORT = 9;
const MAX_PACKETS_PER_S = 2_000_000;

const Size = Type.Integer({ minimum: 64, maximum: 9018 });

const GeneratorSchema = Fields({
  from: Type.String({ description: 'A host' }),
  to: Address,
  rate: BitRate,
  size: Type.Optional(
    Type.Union([Size, Type.Array(Size, { minItems: 2, maxItems: 2 })], {
      description: 'Frame length with the FCS, or the range that it is drawn from',
      default: 1518,
    }),
  ),
  burst: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 1000, default: 1, description: 'Frames sent back to back' }),
  ),
  gaps: Type.Optional(Type.Enum(['random', 'even'], { title: 'kind of gaps', default: 'random' })),
  flows: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 1024, default: 1, description: 'Source ports, used in turn' }),
  ),
  port: Type.Optional(Type.Integer({ minimum: 1, maximum: 65_535, default: DISCARD_PORT })),
  dscp: Type.Optional(Type.Integer({ minimum: 0, maximum: 63, default: 0 })),
  spi: Type.Optional(Type.Integer({ description: "Send through the host's SA with this SPI" })),
  at: Type.Optional(Duration),
  for: Type.Optional(PositiveDuration),
});
type Generator = Static<typeof GeneratorSchema>;

export const TrafficSchema = Type.Array(GeneratorSchema, { maxItems: 1024 });

/** Starts the scenario's cross traffic: UDP through the sender's own stack and NIC, in the manner of pktgen. */
export function startTraffic(lab: Lab, generators: readonly Generator[] = []): void {
  const noiseOf = noiseStreams(lab.sim);
  for (const [at, spec] of generators.entries()) {
    configuring(['traffic', at], () => {
      const host = inField(['from'], () => lab.attach(spec.from, { name: 'traffic' }));
      generate(lab.sim.timeline, spec, openFlows(host, spec), noiseOf(streamName(spec)));
    });
  }
}

/** By what the fields mean, so that their spelling does not change the result. */
const streamName = ({ from, to, port = DISCARD_PORT, rate, at = 0 }: Generator): string =>
  `traffic/${from}/${addressOf(to)}/${port}/${bitsPerSecond(rate)}/${durationNs(at)}`;

function openFlows(host: Host, { to, port = DISCARD_PORT, flows = 1, dscp = 0, spi }: Generator): Socket[] {
  const address = addressOf(to);
  const ipv4 = ipVersion(address) === 4;
  if (spi !== undefined) {
    const sa = host.xfrm
      .sas()
      .find(
        (candidate) =>
          candidate.spi === spi && (candidate.mode === 'tunnel' || candidate.destination === address),
      );
    if (!sa) throw new InputError(`host ${host.name} has no SA towards ${address} with that SPI`, ['spi']);
    const selector = {
      destination: { address, prefixLength: ipv4 ? 32 : 128 },
      protocol: IPPROTO.UDP,
      destinationPort: port,
    };
    const { mode, reqid, source, destination, offload } = sa;
    host.xfrm.updatePolicy({
      direction: 'out',
      selector,
      templates: [{ mode, reqid, source, destination, spi }],
      offload: offload?.type === 'packet' ? offload.device : undefined,
    });
  }
  return Array.from({ length: flows }, () => {
    const socket = host.socket(ipv4 ? 'inet' : 'inet6', 'dgram');
    socket.setsockopt(ipv4 ? 'IP_TOS' : 'IPV6_TCLASS', dscp << 2);
    socket.setsockopt('SO_BROADCAST', 1);
    socket.connect({ address, port });
    return socket;
  });
}

function generate(timeline: Timeline, spec: Generator, sockets: readonly Socket[], noise: Noise): void {
  const { size = 1518, burst = 1, gaps = 'random' } = spec;
  const [smallest = 0, largest = smallest] = [size].flat();
  const rateBps = bitsPerSecond(spec.rate);
  if (smallest > largest) throw new InputError('must give the smaller length first', ['size']);
  if (rateBps / 8 / (smallest + GAP_AND_PREAMBLE) > MAX_PACKETS_PER_S)
    throw new InputError(`comes to more than ${MAX_PACKETS_PER_S} frames a second`, ['rate']);
  const overhead =
    ETH_HLEN + IP_HEADER_LENGTH[ipVersion(addressOf(spec.to))] + UDP_HEADER_LENGTH + FCS_LENGTH;
  const zeros = Buffer.alloc(largest);
  const startNs = durationNs(spec.at ?? 0);
  const endNs = spec.for === undefined ? undefined : startNs + durationNs(spec.for);
  let sent = 0;
  let data = zeros;

  const sendBurst = (): void => {
    if (endNs !== undefined && timeline.nowNs >= endNs) return;
    let bits = 0;
    for (let left = burst; left > 0; left--) {
      const length = smallest + noise.below(largest - smallest + 1);
      bits += 8 * (length + GAP_AND_PREAMBLE);
      const dataLength = Math.max(length - overhead, 0);
      if (data.length !== dataLength) data = zeros.subarray(0, dataLength);
      sendRegardless(sockets[sent++ % sockets.length] as Socket, data);
    }
    const meanNs = (bits * 1e9) / rateBps;
    timeline.after(Math.ceil(gaps === 'even' ? meanNs : noise.exponential(meanNs)), sendBurst);
  };
  timeline.at(startNs, sendBurst);
}

/** A generator heeds neither ICMP errors nor a full queue. */
function sendRegardless(socket: Socket, data: Buffer): void {
  if (socket.poll() & POLL.ERR) socket.getsockopt('SO_ERROR');
  try {
    socket.sendmsg({ data });
  } catch (error) {
    if (!(error instanceof SysError)) throw error;
  }
}
