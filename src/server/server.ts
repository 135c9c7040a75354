import type { AddressInfo } from 'node:net';
import Fastify, { type FastifyInstance } from 'fastify';
import { MAX_SCENARIO_BYTES } from '../lab/scenario-file.js';
import type { Scenario } from '../lab/scenario.js';
import { InputError } from '../sim/input-error.js';
import { guardAccess, isLoopback } from './access.js';
import { addCapture } from './capture.js';
import { OPERATIONS } from './control/index.js';
import { addDashboard } from './dashboard.js';
import { addMetrics } from './metrics/index.js';
import { addOpenApi } from './openapi.js';
import { addOperation, prepareRest, sendFailure } from './rest.js';
import { addWebSocket, prepareWebSocket } from './rpc/websocket.js';
import { Service } from './service.js';

export interface ServerOptions {
  readonly scenario: Scenario;
  readonly host?: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly token?: string;
  readonly paused?: boolean;
}

export interface Server {
  readonly url: string;
  readonly service: Service;
  close(): Promise<void>;
}

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'is already in use; stop what is listening there, or choose another port with --listen',
  EACCES: 'needs privileges; choose a port above 1023 with --listen',
  EADDRNOTAVAIL: 'is not an address of this machine; choose another with --listen',
};

export async function startServer(options: ServerOptions): Promise<Server> {
  const { scenario, host = '127.0.0.1', port, token, paused = false } = options;
  if (token === undefined && !isLoopback(host))
    throw new InputError(`listening on ${host} opens the lab to other machines, so it needs --token`);
  const service = await Service.start(scenario);
  const app = Fastify({
    bodyLimit: MAX_SCENARIO_BYTES,
    forceCloseConnections: true,
    frameworkErrors: sendFailure,
  });
  const close = async (): Promise<void> => {
    await app.close();
    await service.close();
  };
  try {
    await addRoutes(app, service, host, token);
    await app.listen({ host, port });
  } catch (error) {
    await close();
    const { code = '', syscall } = error as NodeJS.ErrnoException;
    if (syscall !== 'listen' && syscall !== 'getaddrinfo') throw error;
    const reason = LISTEN_FAILURES[code] ?? `cannot be listened on (${code}); choose another with --listen`;
    throw new InputError(`${authority(host, port)} ${reason}`);
  }
  service.pace({ paused });
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return {
    url: `http://${authority(reachable, (app.server.address() as AddressInfo).port)}`,
    service,
    close,
  };
}

const authority = (host: string, port: number): string =>
  `${host.includes(':') ? `[${host}]` : host}:${port}`;

async function addRoutes(
  app: FastifyInstance,
  service: Service,
  host: string,
  token?: string,
): Promise<void> {
  prepareRest(app);
  await prepareWebSocket(app);
  guardAccess(app, host, token);
  await addOpenApi(app);
  for (const [name, operation] of Object.entries(OPERATIONS)) addOperation(app, service, name, operation);
  addWebSocket(app, service);
  addCapture(app, service);
  addMetrics(app, service);
  await addDashboard(app);
}
