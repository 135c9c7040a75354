// A small PTP client on the WebSocket API: UDP, end-to-end delay, domain 0, one server, a PI servo.
// It prints the offset that it measures beside the true error, which only a lab can know.
//
//   node dist/clients/examples/ptp-client.js [--url URL] [--host app] [--nic eth0]
import { parseArgs } from 'node:util';
import { connect, type Message, type RemoteSocket } from 'phclab/client';
import {
  DELAY_RESP,
  delayRequest,
  FOLLOW_UP,
  parsePtp,
  portIdentity,
  type PtpMessage,
  SYNC,
} from './ptp-messages.js';

const GROUP = '224.0.1.129';
const EVENT_PORT = 319;
const GENERAL_PORT = 320;
const GAIN = { proportional: 0.7, integral: 0.3 };
const STEP_ABOVE_NS = 100_000;

const { values: options } = parseArgs({
  options: {
    url: { type: 'string' },
    host: { type: 'string', default: 'app' },
    nic: { type: 'string', default: 'eth0' },
  },
});
const lab = await connect(options.url, { name: 'ptp-client' });
const host = lab.host(options.host);
const phc = host.phc(options.nic);
const nic = await host.interface(options.nic);
const identity = portIdentity(nic.mac);

async function openPort(port: number): Promise<RemoteSocket> {
  const socket = await host.socket('inet', 'dgram');
  await socket.setopt('SO_BINDTODEVICE', nic.name);
  await socket.bind({ port });
  await socket.setopt('IP_ADD_MEMBERSHIP', { group: GROUP, ifindex: nic.index });
  await socket.setopt('IP_MULTICAST_LOOP', false);
  return socket;
}

await host.setHwtstamp(nic.name, { txType: 'ON', rxFilter: 'PTP_V2_L4_EVENT' });
const [event, general] = [await openPort(EVENT_PORT), await openPort(GENERAL_PORT)];
await event.setopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID', 'OPT_TSONLY']);

/** Pairs the two halves of a measurement, which come on different sockets and so in either order. */
function pairing(onPair: (sentNs: bigint, receivedNs: bigint) => Promise<void> | void) {
  let halves: { id: number; sent?: bigint; received?: bigint } = { id: -1 };
  return async (id: number, half: 'sent' | 'received', ns: bigint): Promise<void> => {
    halves = { ...(halves.id === id && halves), id, [half]: ns };
    if (halves.sent !== undefined && halves.received !== undefined)
      await onPair(halves.sent, halves.received);
  };
}

/** What the PHC's frequency must be adjusted by to hold its offset. `freq` is in 2^-16 ppm. */
let driftPpb = ((await phc.adjtime()).freq * 1000) / 65_536;
let locked = false;
let lastSync: { sentNs: bigint; forwardNs: bigint } | undefined;
let delayNs = 0;
let requests = 0;

const onDelay = pairing((sentNs, receivedNs) => {
  const sampleNs = lastSync && Number(lastSync.forwardNs + receivedNs - sentNs) / 2;
  if (sampleNs !== undefined) delayNs += (sampleNs - delayNs) / Math.min(requests, 8);
});

const onSync = pairing(async (sentNs, receivedNs) => {
  const previous = lastSync;
  const forwardNs = receivedNs - sentNs;
  const offsetNs = Number(forwardNs) - delayNs;
  lastSync = { sentNs, forwardNs };
  if (!previous) return;
  const intervalS = Number(sentNs - previous.sentNs) / 1e9;
  if (!locked) {
    // Two Syncs give the frequency error; one step takes away the offset.
    driftPpb -= Number(forwardNs - previous.forwardNs) / intervalS;
    [locked, lastSync] = [true, undefined];
    await Promise.all([phc.setFrequency(driftPpb), phc.step(-BigInt(Math.round(offsetNs)))]);
  } else if (Math.abs(offsetNs) > STEP_ABOVE_NS) {
    locked = false;
    await phc.setFrequency(driftPpb);
  } else {
    driftPpb -= (GAIN.integral * offsetNs) / intervalS;
    // Every send on this socket is a Delay_Req, so its OPT_ID is also its sequence id.
    const request = delayRequest(identity, requests++ & 0xffff);
    await Promise.all([
      phc.setFrequency(driftPpb - (GAIN.proportional * offsetNs) / intervalS),
      event.send(request, { to: { address: GROUP, port: EVENT_PORT } }),
    ]);
  }
  const { errorNs } = await lab.call('clocks.get', { id: `${host.name}.${nic.name}` });
  const column = (value: number): string => value.toFixed(0).padStart(10);
  console.log(
    `offset ${column(offsetNs)} ns  delay ${column(delayNs)} ns  drift ${column(driftPpb)} ppb  true error ${column(errorNs)} ns`,
  );
});

async function onPtp(ptp: PtpMessage, stampNs: bigint | undefined): Promise<void> {
  const { type, sequenceId, timestampNs, correctionNs } = ptp;
  if (type === SYNC && stampNs !== undefined) {
    await onSync(sequenceId, 'received', stampNs - correctionNs);
    if (!ptp.twoStep) await onSync(sequenceId, 'sent', timestampNs);
  } else if (type === FOLLOW_UP) await onSync(sequenceId, 'sent', timestampNs + correctionNs);
  else if (type === DELAY_RESP && ptp.requester === identity)
    await onDelay(sequenceId, 'received', timestampNs - correctionNs);
}

async function serve(messages: AsyncIterable<Message>): Promise<void> {
  for await (const { data, timestamps, error } of messages) {
    const ptp = parsePtp(data);
    if (error && timestamps.hardware !== undefined)
      await onDelay(error.id & 0xffff, 'sent', timestamps.hardware);
    else if (ptp?.domain === 0) await onPtp(ptp, timestamps.hardware);
  }
}

console.log(`listening on ${host.name}.${nic.name}`);
await Promise.all([serve(event), serve(general)]);
