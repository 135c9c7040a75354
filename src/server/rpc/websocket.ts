import websocket from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import { MAX_SCENARIO_BYTES } from '../../lab/scenario-file.js';
import { describeMethods, METHODS } from '../calls/index.js';
import type { Method } from '../method.js';
import { HttpError } from '../rest.js';
import type { Service } from '../service.js';
import { JsonRpc } from './json-rpc.js';
import { Outbox } from './outbox.js';
import { Session } from './session.js';

const GOING_AWAY = 1001;
const TOO_BIG = 1009;
/** Finds a peer that vanished. Pings would also end a client that is only stopped in a debugger. */
const KEEPALIVE_MS = 30_000;

/** Must come before any hook that refuses requests, so that a refused upgrade is closed. */
export async function prepareWebSocket(app: FastifyInstance): Promise<void> {
  await app.register(websocket, {
    options: { maxPayload: 2 * MAX_SCENARIO_BYTES },
    preClose(done) {
      for (const client of app.websocketServer.clients) {
        client.close(GOING_AWAY, 'the service is shutting down');
        client.terminate();
      }
      done();
    },
  });
}

export function addWebSocket(app: FastifyInstance, service: Service): void {
  const methods = new Map<string, Method<Session>>(Object.entries(METHODS)).set(
    'rpc.discover',
    describeMethods,
  );
  const rpc = new JsonRpc(methods, () => service.pacer.sync());
  let connections = 0;
  app.route({
    method: 'GET',
    url: '/v1/ws',
    schema: { summary: 'JSON-RPC 2.0 over WebSocket' },
    handler() {
      throw new HttpError(426, '/v1/ws takes only WebSocket connections');
    },
    wsHandler(socket, request) {
      request.socket.setKeepAlive(true, KEEPALIVE_MS);
      const outbox = new Outbox(socket);
      const session = new Session(service, outbox, `websocket ${++connections}`);
      const send = (reply: object | undefined): void => reply && outbox.reply(reply);
      // A batch can ask for more than one string can hold.
      const tooLarge = (): void => socket.close(TOO_BIG, 'the reply is too large; send smaller batches');
      socket.on('message', (frame: Buffer) => {
        // Requests that came in one read are answered in one write.
        request.socket.cork();
        process.nextTick(() => request.socket.uncork());
        const reply = rpc.answer(frame.toString(), session);
        if (reply instanceof Promise) reply.then(send).catch(tooLarge);
        else send(reply);
      });
      socket.on('close', () => {
        service.pacer.sync();
        session.close();
      });
    },
  });
}
