import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import ipaddr from 'ipaddr.js';
import { HttpError } from './rest.js';

/** Takes a name or an address, with or without the brackets of a URL. */
export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1').toLowerCase();
  return bare === 'localhost' || (ipaddr.isValid(bare) && ipaddr.process(bare).range() === 'loopback');
}

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Keeps out other sites' pages and, when there is a token, everyone who lacks it. */
export function guardAccess(app: FastifyInstance, listenHost: string, token: string | undefined): void {
  const local = isLoopback(listenHost);
  app.addHook('onRequest', async (request, reply) => {
    checkSite(request, local);
    if (token === undefined || request.routeOptions.url === '/healthz') return;
    // Cookies are shared by all ports of a host, and two services may have two tokens.
    const cookieName = `phclab-${request.socket.localPort}`;
    const cookie = `${cookieName}=${digest(token).toString('hex')}`;
    const { authorization = '', cookie: cookies = '' } = request.headers;
    const { token: inQuery } = request.query as { token?: unknown };
    if (same(inQuery, token)) {
      // A page's scripts and styles are fetched without its query.
      reply.header('set-cookie', `${cookie}; Path=/; HttpOnly; SameSite=Strict`);
    } else if (
      !same(/^bearer +(.*)$/i.exec(authorization)?.[1], token) &&
      !cookies.split(/; */).some((given) => same(given, cookie))
    ) {
      reply.header('www-authenticate', 'Bearer');
      throw new HttpError(
        401,
        'this service needs its token: send "Authorization: Bearer TOKEN", or add ?token=TOKEN',
      );
    }
  });
}

const same = (given: unknown, secret: string): boolean =>
  typeof given === 'string' && timingSafeEqual(digest(given), digest(secret));

function checkSite({ headers: { host = '', origin } }: FastifyRequest, local: boolean): void {
  const target = /^[\w.:[\]-]+$/.test(host) ? parseUrl(`http://${host}`) : undefined;
  // Beyond loopback the service cannot know its own names; there the token is what defeats DNS rebinding.
  if (!target || (local && !isLoopback(target.hostname)))
    throw new HttpError(403, `the Host header "${host}" does not name this service; use localhost`);
  if (origin === undefined) return;
  const page = parseUrl(origin);
  const sameName = page?.hostname === target.hostname || (local && isLoopback(page?.hostname ?? ''));
  if (!sameName || page?.port !== target.port)
    throw new HttpError(
      403,
      `the Origin header "${origin}" names another site, whose pages may not use this service`,
    );
}
