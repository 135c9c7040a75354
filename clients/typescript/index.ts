/** The client of a phclab service. It shares only types with the server, and loads none of it. */
export type { MethodName, ParamsOf, ResultOf } from '../../src/server/calls/index.js';
export { type Client, connect, type ConnectOptions } from './client.js';
export type { RemoteClock } from './clock.js';
export { PhclabError } from './error.js';
export type { RemoteHost } from './host.js';
export type { Address, Message } from './message.js';
export type { RemotePhc, RemotePhcFile } from './phc.js';
export type { RemoteSocket } from './socket.js';
