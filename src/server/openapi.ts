import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import Type from 'typebox';
import { Fields } from '../sim/validate.js';
import { type Operation, pathNames } from './method.js';

const Failure = Fields(
  {
    error: Fields({
      message: Type.String(),
      field: Type.Optional(Type.String()),
      errno: Type.Optional(Type.String()),
    }),
  },
  'What is wrong; nothing was changed',
);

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

const hasBody = ({ http: [verb] }: Operation): boolean => verb === 'PUT' || verb === 'POST';

export function describeOperation(name: string, operation: Operation): FastifySchema {
  const { summary, params, result, bodyParam } = operation;
  const inPath = pathNames(operation);
  const part = (wanted: boolean): Type.TObject | undefined => {
    const fields = Object.entries(params.properties).filter(([key]) => inPath.includes(key) === wanted);
    return fields.length > 0 ? Fields(Object.fromEntries(fields)) : undefined;
  };
  const parts = {
    params: part(true),
    [hasBody(operation) ? 'body' : 'querystring']: bodyParam ? params.properties[bodyParam] : part(false),
  };
  return {
    operationId: name,
    summary,
    tags: name.split('.', 1),
    ...(bodyParam && { consumes: ['application/json', 'application/yaml'] }),
    ...Object.fromEntries(Object.entries(parts).filter(([, schema]) => schema)),
    response: { 200: result, '4xx': Failure },
  };
}
