import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { SysError } from '../sim/errno.js';
import { InputError, unknownName } from '../sim/input-error.js';
import { decodeText } from '../sim/text.js';
import { validate } from '../sim/validate.js';
import { fieldOf, type Operation, pathNames } from './method.js';
import { describeOperation } from './openapi.js';
import type { Service } from './service.js';

/** Refuses a request with this HTTP status. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function sendFailure(
  error: FastifyError | InputError | SysError,
  _request: FastifyRequest,
  reply: FastifyReply,
): FastifyReply {
  const { message } = error;
  if (error instanceof InputError) return reply.code(400).send({ error: { message, field: fieldOf(error) } });
  if (error instanceof SysError) return reply.code(400).send({ error: { message, errno: error.errno } });
  if (error.statusCode === undefined) console.error(error);
  return reply.code(error.statusCode ?? 500).send({ error: { message } });
}

/** Hands every body to its route as bytes, whatever its content type, and gives all failures one shape. */
export function prepareRest(app: FastifyInstance): void {
  // Fastify refuses a malformed type before it looks for a parser.
  app.addHook('onRequest', async ({ headers }) => void delete headers['content-type']);
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  // Schemas are given to Fastify only for OpenAPI: `validate` has the better messages.
  app.setValidatorCompiler(() => () => true);
  app.setSerializerCompiler(() => (data) => JSON.stringify(data));

  const routes: string[] = [];
  app.addHook('onRoute', ({ method, url }) => void (method !== 'HEAD' && routes.push(`${method} ${url}`)));
  app.setNotFoundHandler(({ method, url }) => {
    throw new HttpError(404, unknownName('route', `${method} ${url.split('?')[0]}`, routes));
  });
  app.setErrorHandler(sendFailure);
}

export function addOperation(
  app: FastifyInstance,
  service: Service,
  name: string,
  operation: Operation,
): void {
  const [method, url] = operation.http;
  app.route({
    method,
    url,
    schema: describeOperation(name, operation),
    handler: async (request) => {
      const params = validate(operation.params, paramsOf(request, operation));
      service.pacer.sync();
      try {
        return await operation.call(params, { service });
      } catch (error) {
        const aboutPath = error instanceof InputError && pathNames(operation).includes(String(error.path[0]));
        throw aboutPath ? new HttpError(404, error.reason) : error;
      }
    },
  });
}

/** The query, less the token, which is not a param. */
export const queryOf = ({ query }: FastifyRequest): object => ({ ...(query as object), token: undefined });

function paramsOf(request: FastifyRequest, operation: Operation): unknown {
  const inUrl = { ...queryOf(request), ...(request.params as object) };
  const text = request.body instanceof Buffer ? decodeText(request.body) : '';
  const { bodyParam } = operation;
  return { ...(bodyParam ? { [bodyParam]: text } : jsonFields(text)), ...inUrl };
}

function jsonFields(text: string): object {
  let value: unknown;
  try {
    value = text.trim() === '' ? {} : JSON.parse(text);
  } catch (error) {
    throw new InputError(`the body is not JSON: ${(error as Error).message}`);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new InputError('the body must be a JSON object');
  return value;
}
