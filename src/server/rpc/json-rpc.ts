import { type Errno, SysError } from '../../sim/errno.js';
import { InputError, unknownName } from '../../sim/input-error.js';
import { validate } from '../../sim/validate.js';
import { fieldOf, type Method } from '../method.js';

const CODE = {
  parse: -32_700,
  request: -32_600,
  method: -32_601,
  params: -32_602,
  internal: -32_603,
  errno: -32_000,
};
const MAX_BATCH = 10_000;

type Id = string | number | null;
export interface Failure {
  readonly code: number;
  readonly message: string;
  readonly data: { readonly errno: Errno; readonly field?: string };
}
type Reply = { jsonrpc: '2.0'; id: Id } & ({ result: unknown } | { error: Failure });
type Eventually<T> = T | Promise<T>;

const refusal = (id: Id, code: number, errno: Errno, message: string, field?: string): Reply => ({
  jsonrpc: '2.0',
  id,
  error: { code, message, data: { errno, field } },
});

function failure(id: Id, error: unknown): Reply {
  if (error instanceof SysError) return refusal(id, CODE.errno, error.errno, error.message);
  if (error instanceof InputError) return refusal(id, CODE.params, 'EINVAL', error.message, fieldOf(error));
  console.error(error);
  return refusal(id, CODE.internal, 'EIO', `internal error: ${String(error)}`);
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** JSON-RPC 2.0. Calls start in the order that they came, and one that waits does not hold up the next. */
export class JsonRpc<Context> {
  constructor(
    private readonly methods: ReadonlyMap<string, Method<Context>>,
    private readonly beforeCall: () => void,
  ) {}

  /** The reply to one frame, or undefined where none is owed. */
  answer(text: string, context: Context): Eventually<Reply | Reply[] | undefined> {
    let frame: unknown;
    try {
      frame = JSON.parse(text);
    } catch (error) {
      return refusal(null, CODE.parse, 'EINVAL', `the frame is not JSON: ${(error as Error).message}`);
    }
    if (!Array.isArray(frame)) return this.#answerOne(frame, context);
    if (frame.length === 0 || frame.length > MAX_BATCH)
      return refusal(
        null,
        CODE.request,
        'EINVAL',
        `a batch has 1 to ${MAX_BATCH} requests, not ${frame.length}`,
      );
    return Promise.all(frame.map((request) => this.#answerOne(request, context))).then((replies) => {
      const owed = replies.filter((reply) => reply !== undefined);
      return owed.length > 0 ? owed : undefined;
    });
  }

  #answerOne(request: unknown, context: Context): Eventually<Reply | undefined> {
    if (!isObject(request)) return refusal(null, CODE.request, 'EINVAL', 'a request must be a JSON object');
    const { jsonrpc, id = null, method, params = {} } = request;
    const invalid = (id: Id, field: string, reason: string): Reply =>
      refusal(id, CODE.request, 'EINVAL', `${field}: ${reason}`, field);
    if (id !== null && typeof id !== 'string' && typeof id !== 'number')
      return invalid(null, 'id', 'must be text or a number');
    if (jsonrpc !== '2.0') return invalid(id, 'jsonrpc', 'must be "2.0"');
    if (typeof method !== 'string') return invalid(id, 'method', 'must be text');
    if (typeof params !== 'object') return invalid(id, 'params', 'must be an object');
    const reply = this.#call(id, method, params, context);
    return 'id' in request ? reply : undefined;
  }

  #call(id: Id, name: string, params: object | null, context: Context): Eventually<Reply> {
    const method = this.methods.get(name);
    if (!method)
      return refusal(id, CODE.method, 'ENOSYS', unknownName('method', name, this.methods.keys()), 'method');
    const success = (result: unknown): Reply => ({ jsonrpc: '2.0', id, result: result ?? {} });
    try {
      if (Array.isArray(params) && params.length > 0)
        throw new InputError('must be given by name', ['params']);
      const checked = validate(method.params, Array.isArray(params) ? {} : params);
      this.beforeCall();
      const result = method.call(checked, context);
      return result instanceof Promise
        ? result.then(success, (error) => failure(id, error))
        : success(result);
    } catch (error) {
      return failure(id, error);
    }
  }
}
