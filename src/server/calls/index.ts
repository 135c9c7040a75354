import Type, { type Static } from 'typebox';
import { OPERATIONS } from '../control/index.js';
import type { Method } from '../method.js';
import type { Session } from '../rpc/session.js';
import { Empty } from '../schema.js';
import { call } from './call.js';
import { CAPTURE_CALLS } from './capture.js';
import { CLOCK_CALLS } from './clock.js';
import { HOST_CALLS } from './host.js';
import { NIC_CALLS } from './nic.js';
import { OPTION_CALLS } from './options.js';
import { PHC_CALLS } from './phc.js';
import { POLL_CALLS } from './poll.js';
import { SOCKET_CALLS } from './socket.js';
import { STREAM_CALLS } from './stream.js';
import { TIMER_CALLS } from './timer.js';
import { TRANSFER_CALLS } from './transfer.js';
import { XFRM_CALLS } from './xfrm.js';

/** Every WebSocket method, by name. */
export const METHODS = {
  ...OPERATIONS,
  ...HOST_CALLS,
  ...NIC_CALLS,
  ...CLOCK_CALLS,
  ...PHC_CALLS,
  ...SOCKET_CALLS,
  ...OPTION_CALLS,
  ...TRANSFER_CALLS,
  ...STREAM_CALLS,
  ...CAPTURE_CALLS,
  ...TIMER_CALLS,
  ...POLL_CALLS,
  ...XFRM_CALLS,
};

export type MethodName = keyof typeof METHODS;
export type ParamsOf<Name extends MethodName> = Static<(typeof METHODS)[Name]['params']>;
export type ResultOf<Name extends MethodName> = Static<(typeof METHODS)[Name]['result']>;

export const describeMethods = call({
  summary: 'Every method with its schemas, as an OpenRPC document',
  params: Empty,
  result: Type.Unknown(),
  call: () => ({
    openrpc: '1.3.2',
    info: { title: 'phclab', version: '1' },
    methods: Object.entries<Method<Session>>(METHODS).map(([name, { summary, params, result }]) => ({
      name,
      summary,
      paramStructure: 'by-name',
      params: Object.entries(params.properties).map(([name, schema]) => ({
        name,
        schema,
        required: !Type.IsOptional(schema),
      })),
      result: { name: 'result', schema: result },
    })),
  }),
});
