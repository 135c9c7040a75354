import Type from 'typebox';
import type { PtpStatus } from '../../ptp/status.js';
import { inField, lookUp } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty, Struct } from '../schema.js';

const Status = Struct<PtpStatus & { host: string }>(
  'What the built-in daemon believes; null is not known yet',
);

export const PTP_OPERATIONS = {
  'ptp.list': operation({
    http: ['GET', '/v1/ptp'],
    summary: 'The state of every built-in PTP daemon',
    params: Empty,
    result: Type.Array(Status),
    call: (_, { service }) => [...service.lab.ptp].map(([host, daemon]) => ({ host, ...daemon.status() })),
  }),

  'ptp.get': operation({
    http: ['GET', '/v1/ptp/:host'],
    summary: "The state of one host's built-in PTP daemon",
    params: Fields({ host: Type.String() }),
    result: Status,
    call: ({ host }, { service }) => ({
      host,
      ...inField(['host'], () => lookUp('host with a PTP daemon', host, service.lab.ptp)).status(),
    }),
  }),
};
