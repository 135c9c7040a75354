import swagger from '@fastify/swagger';
import type { FastifyInstance } from 'fastify';

/** Serves a description of the routes that are added after this. */
export async function addOpenApi(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'phclab',
        version: '1',
        description:
          'Each operationId is also a JSON-RPC method at /v1/ws, where rpc.discover lists the rest.',
      },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{}, { token: [] }],
    },
  });
  app.get('/openapi.json', { schema: { summary: 'This description' } }, () => app.swagger());
}
