import { type Field, packTlv, smpteMetadataTlv, TLV_TYPE } from '../../wire/ptp-tlv.js';
import {
  ALL_PORTS,
  isTargeted,
  type ManagementBody,
  NO_INTERVAL,
  portIdentity,
  type PortIdentity,
  PTP_FLAG,
  type PtpMessage,
  type Tlv,
} from '../../wire/ptp.js';
import type { Address } from '../config.js';
import type { Instance } from '../instance.js';
import { majorSdoIdOf, nextSequenceId, replyAddress } from '../port/context.js';
import type { Port } from '../port/port.js';
import { DATA_SETS } from './data-sets.js';

type Management = PtpMessage<ManagementBody>;
type Reply = (message: Management) => void;

const ACTION = { GET: 0, SET: 1, RESPONSE: 2, COMMAND: 3, ACKNOWLEDGE: 4 };
const ERROR = { NOT_SETABLE: 5, NOT_SUPPORTED: 6 };
const BY_ID = new Map(Object.values(DATA_SETS).map((set) => [set.id, set]));
/** How many boundary clocks SMPTE's metadata may cross. */
const METADATA_HOPS = 32;

const forwards = ({ state }: Port): boolean =>
  state === 'MASTER' || state === 'SLAVE' || state === 'UNCALIBRATED' || state === 'PRE_MASTER';

/** Answers management messages, and passes them between the ports and the local socket: IEEE 1588 clause 15. */
export class Manager {
  /** Reaches the local program that asked last. */
  #local: Reply | undefined;

  constructor(private readonly instance: Instance) {
    if (instance.config.rules.smpteMetadata) this.#sendMetadataEachSecond();
  }

  receiveFromPort(message: Management, port: Port, from: Address): void {
    const to = replyAddress(message, from);
    if (forwards(port) && to === undefined) this.#forward(message, port);
    this.#answer(message, port.context.identity, (response) => port.context.relay(response, to));
  }

  receiveLocally(message: Management, reply: Reply): void {
    const { config, identity } = this.instance;
    if (message.domain !== config.domain || message.majorSdoId !== majorSdoIdOf(config)) return;
    this.#local = reply;
    this.#forward(message, undefined);
    this.#answer(message, portIdentity(identity, 0), reply);
  }

  #forward(message: Management, ingress: Port | undefined): void {
    const { boundaryHops, action } = message.body;
    if (boundaryHops === 0) return;
    const onward = { ...message, body: { ...message.body, boundaryHops: boundaryHops - 1 } };
    for (const port of this.instance.ports)
      if (port !== ingress && forwards(port)) port.context.relay(onward);
    if (ingress && (action === ACTION.RESPONSE || action === ACTION.ACKNOWLEDGE)) this.#local?.(onward);
  }

  #answer(request: Management, ingress: PortIdentity, reply: Reply): void {
    const { instance } = this;
    const { action, targetPort } = request.body;
    const [tlv] = request.tlvs;
    const asks = action === ACTION.GET || action === ACTION.SET || action === ACTION.COMMAND;
    if (!asks || tlv?.type !== TLV_TYPE.MANAGEMENT || tlv.value.length < 2) return;
    const ports = instance.ports.filter(({ context }) => isTargeted(targetPort, context.identity));
    if (ports.length === 0 && !isTargeted(targetPort, ingress)) return;

    const id = tlv.value.readUInt16BE(0);
    const set = BY_ID.get(id);
    const respond = (source: PortIdentity, fields: Field[]): void =>
      reply(responseTo(request, source, packTlv(TLV_TYPE.MANAGEMENT, [[id, 2], ...fields])));
    if (!set || (action !== ACTION.GET && set !== DATA_SETS.NULL_MANAGEMENT)) {
      const error = set && action === ACTION.SET ? ERROR.NOT_SETABLE : ERROR.NOT_SUPPORTED;
      reply(
        responseTo(
          request,
          ingress,
          packTlv(TLV_TYPE.MANAGEMENT_ERROR_STATUS, [
            [error, 2],
            [id, 2],
            [0, 4],
          ]),
        ),
      );
    } else if ('clock' in set) respond(ingress, set.clock(instance));
    else for (const port of ports) respond(port.context.identity, set.port(port, instance));
  }

  #sendMetadataEachSecond(): void {
    const { instance } = this;
    const hops = { startingBoundaryHops: METADATA_HOPS, boundaryHops: METADATA_HOPS };
    const body = { type: 'Management', targetPort: ALL_PORTS, ...hops, action: ACTION.COMMAND } as const;
    let sequenceId = -1;
    const timer = instance.scheduler.timer(() => {
      timer.start(1e9);
      if (!instance.isGrandmaster) return;
      const { flags, utcOffsetS } = instance.timeProperties;
      const locked = instance.own.holdover === 'none' && (flags & PTP_FLAG.TIME_TRACEABLE) !== 0;
      const tlvs = [smpteMetadataTlv(locked, utcOffsetS)];
      sequenceId = nextSequenceId(sequenceId);
      for (const { state, context } of instance.ports)
        if (state === 'MASTER') context.send(body, sequenceId, NO_INTERVAL, { tlvs });
    });
    timer.start(1e9);
  }
}

function responseTo(request: Management, sourcePort: PortIdentity, tlv: Tlv): Management {
  const { startingBoundaryHops, boundaryHops, action } = request.body;
  const hops = Math.max(startingBoundaryHops - boundaryHops, 0);
  return {
    ...request,
    flags: request.flags & PTP_FLAG.UNICAST,
    correctionNs: 0,
    sourcePort,
    body: {
      type: 'Management',
      targetPort: request.sourcePort,
      startingBoundaryHops: hops,
      boundaryHops: hops,
      action: action === ACTION.COMMAND ? ACTION.ACKNOWLEDGE : ACTION.RESPONSE,
    },
    tlvs: [tlv],
  };
}
