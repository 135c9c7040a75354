import { fileURLToPath } from 'node:url';
import staticFiles from '@fastify/static';
import type { FastifyInstance } from 'fastify';

/** This file is in dist/src/server once built, and in src/server under the tests. */
const BUILT = import.meta.url.endsWith('.ts') ? '../../dist/dashboard' : '../../dashboard';

export async function addDashboard(app: FastifyInstance): Promise<void> {
  await app.register(staticFiles, {
    root: fileURLToPath(new URL(BUILT, import.meta.url)),
    wildcard: false,
    setHeaders: (response) => {
      response.setHeader(
        'content-security-policy',
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
      );
      response.setHeader('referrer-policy', 'no-referrer');
    },
  });
}
